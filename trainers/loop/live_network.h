#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/models/network.h>
#include <ansatz/trainers/loop/network_spec.h>
#include <ansatz/trainers/optimizer.h>

#include <memory>

namespace ansatz::detail {

/// A network beside its description, kept in step while grids change. It lives on the CPU in float64.
class LiveNetwork {
 public:
  explicit LiveNetwork(NetworkSpec spec) : spec_(std::move(spec)), network_(spec_.build()) {}
  LiveNetwork(std::string name, const PlainKan& kan);

  [[nodiscard]] const NetworkSpec& spec() const { return spec_; }
  [[nodiscard]] const std::shared_ptr<Network>& network() const { return network_; }

  /// The parameters as one flat tensor.
  [[nodiscard]] at::Tensor point() const;
  void set_point(const at::Tensor& x);

  /// Copies of the buffers, and of the parameters at x, by name.
  [[nodiscard]] NamedTensors tensors(const at::Tensor& x) const;
  /// The same and the description, so that `adopt` can return to it after any edit.
  [[nodiscard]] NamedTensors snapshot(const at::Tensor& x) const;
  /// Takes these tensors, and a KAN's grids from their shapes. Throws InputError if they do not fit.
  void adopt(const NamedTensors& tensors);
  [[nodiscard]] LiveNetwork clone() const;
  /// Nothing unless it is a KAN.
  [[nodiscard]] std::optional<PlainKan> plain_kan() const;

  // For a KAN, with samples [point, input]. Other networks are left alone.

  /// Starts again from random weights, on knots that cover the samples.
  void start_on(const at::Tensor& samples, const RegridOptions& options);
  /// Keeps the function.
  void regrid(const at::Tensor& samples, const RegridOptions& options);

 private:
  void note_grids();

  NetworkSpec spec_;
  std::shared_ptr<Network> network_;
};

/// Throws InputError if the tensor is missing or has another shape.
void copy_stored(const NamedTensors& tensors, const std::string& name, const at::Tensor& destination);

}  // namespace ansatz::detail
