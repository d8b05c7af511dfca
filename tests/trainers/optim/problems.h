// Small problems with known answers, and the methods to try on them.
#pragma once

#include <ansatz/trainers/optimizer.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <functional>
#include <utility>

namespace ansatz::testing {

inline double largest(const at::Tensor& tensor) { return tensor.abs().max().item<double>(); }

inline double relative_error(const at::Tensor& found, const at::Tensor& exact) {
  return largest(found - exact) / largest(exact);
}

/// A random matrix whose singular values fall geometrically from 1 to 10^-decades.
inline at::Tensor graded_matrix(std::int64_t rows, std::int64_t columns, double decades) {
  const auto [u, s, vh] = at::linalg_svd(at::randn({rows, columns}, at::kDouble), false);
  return at::mm(u * at::logspace(0, -decades, s.numel(), 10, at::kDouble), vh);
}

/// Least squares from a residual and its dense Jacobian, shown in padded blocks.
class DenseProblem final : public LeastSquares {
 public:
  using Map = std::function<at::Tensor(const at::Tensor&)>;

  DenseProblem(Map residuals, Map jacobian, std::int64_t block = 1000)
      : residuals_(std::move(residuals)), jacobian_(std::move(jacobian)), block_(block) {}

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const at::Tensor r = residuals(x);
    gradient.copy_(2 * pullback(x, r));
    return r.dot(r).item<double>();
  }

  at::Tensor residuals(const at::Tensor& x) override { return residuals_(x); }

  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override { return jacobian_(x).t().mv(weights); }

  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override {
    const at::Tensor r = residuals(x);
    const at::Tensor transposed = jacobian_(x).t().contiguous();
    for (std::int64_t begin = 0; begin < r.numel(); begin += block_) {
      visit(transposed.slice(1, begin, begin + block_), r.slice(0, begin, begin + block_));
    }
  }

  double loss(const at::Tensor& x) { return residuals(x).dot(residuals(x)).item<double>(); }

 private:
  Map residuals_;
  Map jacobian_;
  std::int64_t block_;
};

/// r = matrix x - target.
inline DenseProblem linear_problem(const at::Tensor& matrix, const at::Tensor& target, std::int64_t block = 1000) {
  return {[=](const at::Tensor& x) { return matrix.mv(x) - target; }, [=](const at::Tensor&) { return matrix; }, block};
}

/// Rosenbrock's chain, times `scale`. Its minimum is 0, where every coordinate is 1.
inline DenseProblem rosenbrock(double scale = 1) {
  return {[=](const at::Tensor& x) {
            const at::Tensor head = x.slice(0, 0, -1);
            return scale * at::cat({10 * (x.slice(0, 1) - head * head), 1 - head});
          },
          [=](const at::Tensor& x) {
            const at::Tensor eye = at::eye(x.numel(), x.options());
            const at::Tensor head = eye.slice(0, 0, -1);
            return scale * at::cat({10 * eye.slice(0, 1) - 20 * head * x, -head});
          }};
}

inline at::Tensor rosenbrock_start() { return at::tensor({-1.2, 1.0, 0.5}, at::kDouble); }

}  // namespace ansatz::testing
