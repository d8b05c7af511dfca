// The multilayer perceptron h_0 = x, h_{l+1} = sigma(W_l h_l + b_l), with no activation after the last layer.
// With Fourier features, h_0 = (sin Bx, cos Bx) for a fixed random matrix B.
#pragma once

#include <ansatz/models/mlp_options.h>
#include <ansatz/models/network.h>
#include <torch/nn/cloneable.h>
#include <torch/nn/pimpl.h>

#include <memory>
#include <vector>

namespace ansatz {

/// The parameters are `weight_0` [out, in], `bias_0`, `weight_1`, ..., and B is the buffer `fourier_matrix`. They start
/// as float64 on the CPU and depend on the options alone, not on LibTorch's generator.
class MlpImpl : public torch::nn::Cloneable<MlpImpl>, public Network {
 public:
  /// Throws InputError for a wrong option.
  explicit MlpImpl(MlpOptions options);

  [[nodiscard]] const MlpOptions& options() const { return options_; }

  [[nodiscard]] int inputs() const override { return options_.inputs; }
  [[nodiscard]] int outputs() const override { return options_.outputs; }
  [[nodiscard]] torch::nn::Module& module() override { return *this; }

  at::Tensor forward(const at::Tensor& x) override;
  [[nodiscard]] std::unique_ptr<detail::FusedJets> fused_jets(const detail::JetBasis& basis) const override;
  [[nodiscard]] std::unique_ptr<detail::TensorJets> tensor_jets(const detail::JetBasis& basis) const override;

  /// Registers the initial tensors, as torch::nn::Cloneable requires.
  void reset() final;

 private:
  MlpOptions options_;
  at::Tensor fourier_matrix_;
  std::vector<at::Tensor> weights_;
  std::vector<at::Tensor> biases_;
};

TORCH_MODULE(Mlp);

}  // namespace ansatz
