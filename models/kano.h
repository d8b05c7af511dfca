// The Kolmogorov-Arnold neural operator (arXiv:2509.16825): one Kohn-Nirenberg layer on a periodic interval,
//
//   Op a (x) = Re sum over the wavenumbers k of p(x, k) exp(i k x) a^(k),
//
// whose symbol p is a KAN. A real input feels only the part of p with p(x, -k) = conj p(x, k).
#pragma once

#include <ansatz/models/kan.h>
#include <ansatz/models/operator_options.h>
#include <ansatz/models/structured_module.h>

namespace ansatz {

class KanoImpl : public StructuredModule<KanoImpl, KanoOptions> {
 public:
  static constexpr const char* kKind = "Kano";

  /// Throws InputError for a wrong option.
  explicit KanoImpl(KanoOptions options);
  explicit KanoImpl(detail::Unbuilt /*tag*/) {}

  [[nodiscard]] const KanoOptions& options() const { return options_; }

  /// From [batch, grid, 1] to the same, on any grid; the cost grows with the cube of its size.
  at::Tensor forward(const at::Tensor& x);
  /// The real and imaginary parts along a new last axis, at positions in [-1, 1) and wavenumbers in periods over the
  /// domain. They broadcast against each other.
  at::Tensor symbol(const at::Tensor& positions, const at::Tensor& wavenumbers);
  /// The output, given Op a and a.
  at::Tensor activate(const at::Tensor& transformed, const at::Tensor& a);

  [[nodiscard]] KanoOptions present_options() const final;
  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;
  void check_values() const final;

 private:
  void declare(detail::Parts& parts) final;
  Kan symbol_{nullptr};
  Kan activation_{nullptr};
};

class Kano : public LoadableHolder<Kano, KanoImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

}  // namespace ansatz
