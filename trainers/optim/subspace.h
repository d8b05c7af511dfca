// Training some of the parameters, in units of their own: x[free] = scales * z, while the rest stay as they are.
#pragma once

#include <ansatz/trainers/objective.h>
#include <ansatz/trainers/optim/sparse_jacobian.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// All scales are powers of two, so that no conversion rounds.
struct Subspace {
  /// Increasing.
  std::vector<std::int64_t> free;
  std::vector<double> scales;
  /// The optimiser sees the residuals divided by this.
  double residual_scale = 1;
};

/// An objective as a function of z. It serves as least squares only if the whole does.
class SubspaceObjective : public LeastSquares, public SparseLeastSquares {
 public:
  /// The held parameters are those of x.
  SubspaceObjective(Objective& whole, const Subspace& subspace, const at::Tensor& x);

  [[nodiscard]] at::Tensor restrict(const at::Tensor& x) const;
  [[nodiscard]] at::Tensor extend(const at::Tensor& z) const;
  [[nodiscard]] double whole_loss(double loss) const { return loss * residual_scale_ * residual_scale_; }

  double value_and_gradient(const at::Tensor& z, at::Tensor& gradient) override;
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override;
  at::Tensor residuals(const at::Tensor& z) override;
  at::Tensor pullback(const at::Tensor& z, const at::Tensor& weights) override;
  void visit_jacobian(const at::Tensor& z, const BlockVisitor& visit) override;
  bool add_normal_equations(const at::Tensor& z, const at::Tensor& normal) override;
  std::optional<SparseJacobian> sparse_jacobian(const at::Tensor& z) override;

 private:
  LeastSquares& squares() { return dynamic_cast<LeastSquares&>(whole_); }

  Objective& whole_;
  at::Tensor x_;
  at::Tensor free_;
  at::Tensor scales_;
  double residual_scale_;
};

}  // namespace ansatz::detail
