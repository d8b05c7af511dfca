// All that an optimiser knows of a problem. x is a flat tensor on any device, in float32 or float64.
#pragma once

#include <ATen/core/Tensor.h>

#include <cstdint>
#include <functional>
#include <vector>

namespace ansatz {

/// A row-major matrix within x.
struct WeightMatrix {
  std::int64_t offset = 0;
  std::int64_t rows = 0;
  std::int64_t columns = 0;
};

class Objective {
 public:
  virtual ~Objective() = default;

  /// The loss at x, which may be infinite or NaN. Overwrites `gradient`, which has the shape and options of x.
  virtual double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) = 0;
  /// For SOAP, which gives the rest of x Adam's step. They do not overlap.
  [[nodiscard]] virtual std::vector<WeightMatrix> weight_matrices() const { return {}; }
  /// For Adam and SOAP: what multiplies the step of each entry of x after the last evaluation. Undefined means 1.
  [[nodiscard]] virtual at::Tensor rate_factors() const { return {}; }
};

/// An objective whose loss is |r(x)|^2, with no factor of one half.
class LeastSquares : public Objective {
 public:
  /// `transposed` is [parameter, row], possibly with padded strides; `residuals` holds the same rows.
  /// Both are valid only during the call, and must not be changed.
  using BlockVisitor = std::function<void(const at::Tensor& transposed, const at::Tensor& residuals)>;

  /// r(x), as a new tensor.
  virtual at::Tensor residuals(const at::Tensor& x) = 0;
  /// J(x)' weights, as a new tensor.
  virtual at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) = 0;
  /// Shows the rows of J(x) in order, a block at a time.
  virtual void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) = 0;
  /// A faster way for a sparse J. `normal` is [n, n + 1] and column-major: add the upper triangle of J'J to its square,
  /// and J'r to its last column. Return false, having changed nothing, to be asked for the rows instead.
  virtual bool add_normal_equations(const at::Tensor& /*x*/, const at::Tensor& /*normal*/) { return false; }
};

}  // namespace ansatz
