// The multilayer perceptron h_0 = x, h_{l+1} = sigma(W_l h_l + b_l), with no activation after the last layer.
// With Fourier features, h_0 = (sin Bx, cos Bx) for a fixed random matrix B.
#pragma once

#include <ansatz/models/mlp_options.h>
#include <ansatz/models/network.h>
#include <ansatz/models/structured_module.h>

#include <memory>
#include <vector>

namespace ansatz {

/// The parameters are `weight_0` [out, in], `bias_0`, `weight_1`, ..., and B is the buffer `fourier_matrix`.
class MlpImpl : public StructuredModule<MlpImpl, MlpOptions>, public Network {
 public:
  static constexpr const char* kKind = "Mlp";

  /// Throws InputError for a wrong option.
  explicit MlpImpl(MlpOptions options);
  explicit MlpImpl(detail::Unbuilt /*tag*/) {}

  [[nodiscard]] const MlpOptions& options() const { return options_; }

  [[nodiscard]] int inputs() const override { return options_.inputs; }
  [[nodiscard]] int outputs() const override { return options_.outputs; }
  [[nodiscard]] torch::nn::Module& module() override { return *this; }

  at::Tensor forward(const at::Tensor& x) override;
  [[nodiscard]] std::unique_ptr<detail::FusedJets> fused_jets(const detail::JetBasis& basis) const override;
  [[nodiscard]] std::unique_ptr<detail::TensorJets> tensor_jets(const detail::JetBasis& basis) const override;

  void reset_parameters() final;
  void pretty_print(std::ostream& stream) const override;

 private:
  void declare(detail::Parts& parts) final;
  at::Tensor fourier_matrix_;
  std::vector<at::Tensor> weights_;
  std::vector<at::Tensor> biases_;
};

class Mlp : public LoadableHolder<Mlp, MlpImpl> {
 public:
  using LoadableHolder::LoadableHolder;
};

}  // namespace ansatz
