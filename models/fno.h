// The Fourier neural operator (Li et al., 2021). A pointwise MLP lifts the input to v; each block then makes
//
//   a = sigma(K v + W v + b),   v <- sigma(M(a) + g v),
//
// where K multiplies each kept Fourier mode by a matrix and M is a pointwise MLP; a last MLP projects v. The last block
// leaves out both sigma. A scale-informed block is v <- norm(v + K v), v <- norm(v + M(v)), with gated modes.
#pragma once

#include <ansatz/models/operator_options.h>

#include <torch/nn/cloneable.h>
#include <torch/nn/pimpl.h>

#include <map>
#include <memory>
#include <string>

namespace ansatz {

/// The parameters start as float64 on the CPU and depend on the options alone, not on LibTorch's generator.
class FnoImpl : public torch::nn::Cloneable<FnoImpl> {
 public:
  /// Throws InputError for a wrong option.
  explicit FnoImpl(FnoOptions options);

  [[nodiscard]] const FnoOptions& options() const { return options_; }

  /// From [batch, grid..., inputs] to [batch, grid..., outputs], on any grid. `scale` has an entry for each sample; it
  /// is 1 by default, and only scale-informed blocks use it. Throws InputError for a wrong shape.
  at::Tensor forward(const at::Tensor& x, const at::Tensor& scale = {});
  /// What the projection receives: v on the grid of x, as [grid..., batch, width].
  at::Tensor features(const at::Tensor& x, const at::Tensor& scale = {});

  /// Registers the initial tensors, as torch::nn::Cloneable requires.
  void reset() final;

 private:
  struct Plan;
  struct Plans;

  [[nodiscard]] std::shared_ptr<const Plan> plan_for(const at::Tensor& x) const;
  [[nodiscard]] at::Tensor linear(const std::string& name, const at::Tensor& v) const;
  [[nodiscard]] at::Tensor mlp(const std::string& name, const at::Tensor& v) const;
  [[nodiscard]] at::Tensor convolve(const std::string& block, const Plan& plan, const at::Tensor& v,
                                    const at::Tensor& scale) const;

  FnoOptions options_;
  std::map<std::string, at::Tensor> tensors_;
  std::shared_ptr<Plans> plans_;
};

TORCH_MODULE(Fno);

}  // namespace ansatz
