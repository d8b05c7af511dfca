// The Kolmogorov-Arnold neural operator (arXiv:2509.16825): one Kohn-Nirenberg layer on a periodic interval,
//
//   Op a (x) = Re sum over the wavenumbers k of p(x, k) exp(i k x) a^(k),
//
// whose symbol p is a KAN. A real input feels only the part of p with p(x, -k) = conj p(x, k).
#pragma once

#include <ansatz/models/kan.h>
#include <ansatz/models/operator_options.h>

namespace ansatz {

class KanoImpl : public torch::nn::Cloneable<KanoImpl> {
 public:
  /// Throws InputError for a wrong option.
  explicit KanoImpl(KanoOptions options);

  [[nodiscard]] const KanoOptions& options() const { return options_; }

  /// From [batch, grid, 1] to the same, on any grid; the cost grows with the cube of its size.
  at::Tensor forward(const at::Tensor& x);
  /// The real and imaginary parts along a new last axis, at positions in [-1, 1) and wavenumbers in periods over the
  /// domain. They broadcast against each other.
  at::Tensor symbol(const at::Tensor& positions, const at::Tensor& wavenumbers);
  /// The output, given Op a and a.
  at::Tensor activate(const at::Tensor& transformed, const at::Tensor& a);

  /// Registers the initial networks, as torch::nn::Cloneable requires.
  void reset() final;

 private:
  KanoOptions options_;
  Kan symbol_{nullptr};
  Kan activation_{nullptr};
};

TORCH_MODULE(Kano);

}  // namespace ansatz
