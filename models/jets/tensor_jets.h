#pragma once

#include <ATen/core/Tensor.h>

namespace ansatz::detail {

/// One call of a network on the tensor back end: the mathematics of FusedJets in batched ATen operators, on any
/// device and in either precision, without autograd. Jets have the shape [component, feature, point].
class TensorJets {
 public:
  struct Adjoint {
    at::Tensor parameters;  ///< [parameter], or [parameter, point] if asked for per point.
    at::Tensor input;       ///< Undefined unless asked for.
  };
  struct Wanted {
    bool per_point = false;
    bool input = false;
  };

  virtual ~TensorJets() = default;

  /// `parameters` is flat, in the order of FusedJets.
  virtual at::Tensor forward(const at::Tensor& parameters, const at::Tensor& input) = 0;
  /// The adjoint of the last forward call. It may be called many times.
  [[nodiscard]] virtual Adjoint backward(const at::Tensor& output_adjoint, Wanted wanted) const = 0;
};

}  // namespace ansatz::detail
