// The symbolic edges of one layer on the tensor back end; fused_symbols.h has the method.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/models/kan/layout.h>
#include <ansatz/models/kan/programs.h>

#include <ATen/core/Tensor.h>

#include <vector>

namespace ansatz::detail {

class TensorSymbols {
 public:
  /// The programs must outlive this.
  TensorSymbols(const KanLayout& layout, const KanPrograms& programs);

  /// Adds to y. Jets are [component, feature, point].
  void forward(const at::Tensor& parameters, const at::Tensor& x, const at::Tensor& y);
  /// Adds to a gradient [parameter] or a Jacobian [parameter, point], and to `x_adjoint` unless that is undefined.
  void backward(const at::Tensor& y_adjoint, const at::Tensor& by_parameters, const at::Tensor& x_adjoint) const;

 private:
  struct Edge {
    KanEdgeIndex index;
    Tape tape;
    at::Tensor affine;
    at::Tensor step;
    std::vector<at::Tensor> derivatives;
  };

  [[nodiscard]] at::Tensor compose(const Edge& edge, int order) const;

  const KanPrograms* programs_;
  std::int64_t offset_;
  std::vector<Edge> edges_;
  at::Tensor x_;
};

}  // namespace ansatz::detail
