#pragma once

#include <torch/nn/module.h>

#include <memory>

namespace ansatz {
namespace detail {
class FusedJets;
class JetBasis;
class TensorJets;
}  // namespace detail

/// A map from `inputs()` to `outputs()` numbers that can push derivatives forward, and so can stand in an equation.
/// A network is also a torch::nn::Module, so that LibTorch trains, moves and saves it like any other.
class Network {
 public:
  virtual ~Network() = default;

  [[nodiscard]] virtual int inputs() const = 0;
  [[nodiscard]] virtual int outputs() const = 0;
  [[nodiscard]] virtual torch::nn::Module& module() = 0;

  /// Acts on the last axis; differentiable by autograd to any order.
  virtual at::Tensor forward(const at::Tensor& x) = 0;

  /// The two back ends' views. Each copies the structure and the buffers, and takes the parameters per call.
  [[nodiscard]] virtual std::unique_ptr<detail::FusedJets> fused_jets(const detail::JetBasis& basis) const = 0;
  [[nodiscard]] virtual std::unique_ptr<detail::TensorJets> tensor_jets(const detail::JetBasis& basis) const = 0;
};

}  // namespace ansatz
