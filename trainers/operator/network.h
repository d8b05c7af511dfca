// An FNO or a KANO behind one face. It sees and gives normalised values: (value - mean) / deviation, by channel.
#pragma once

#include <ansatz/models/fno.h>
#include <ansatz/models/kano.h>
#include <ansatz/trainers/operator/spec.h>

namespace ansatz::detail {

/// In float64 on the CPU, so that a large mean costs no digits.
struct Normalizer {
  at::Tensor mean;
  at::Tensor deviation;

  /// Of values with the channel last. A channel that is constant to rounding gets the deviation 1.
  static Normalizer of(const at::Tensor& values);

  [[nodiscard]] at::Tensor apply(const at::Tensor& values) const;
  /// On the device and in the precision of `normalized`.
  [[nodiscard]] at::Tensor undo(const at::Tensor& normalized) const;
};

class OperatorNetwork {
 public:
  OperatorNetwork(const OperatorSpec& spec, const at::TensorOptions& options);
  OperatorNetwork(std::shared_ptr<torch::nn::Module> module, Normalizer of_input, Normalizer of_output)
      : input(std::move(of_input)), output(std::move(of_output)), module_(std::move(module)) {}

  [[nodiscard]] torch::nn::Module& module() const { return *module_; }
  /// Each is null for the other kind.
  [[nodiscard]] FnoImpl* fno() const { return module_->as<FnoImpl>(); }
  [[nodiscard]] KanoImpl* kano() const { return module_->as<KanoImpl>(); }

  /// Both are [sample, grid..., channel].
  [[nodiscard]] at::Tensor forward(const at::Tensor& inputs, const at::Tensor& scales) const;
  /// What is differentiated on the grid, as [grid..., sample, channel]: all before an FNO's projection.
  [[nodiscard]] at::Tensor features(const at::Tensor& inputs, const at::Tensor& scales) const;

  Normalizer input;
  Normalizer output;

 private:
  std::shared_ptr<torch::nn::Module> module_;
};

}  // namespace ansatz::detail
