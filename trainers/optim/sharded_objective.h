// A loss that is a sum over the ranks, presented whole on each.
#pragma once

#include <ansatz/trainers/objective.h>

namespace ansatz::detail {

/// In place, for a tensor of any floating type on any device.
void sum_over_ranks(const at::Tensor& tensor);

/// The sum over the ranks of `weight` times each one's `part`, which must outlive it.
class ShardedObjective final : public LeastSquares {
 public:
  explicit ShardedObjective(LeastSquares& part, double weight = 1) : part_(&part), weight_(weight) {}

  /// The part itself if there is only one rank.
  LeastSquares& whole();

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override;
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return part_->weight_matrices(); }
  /// Those of all ranks in turn.
  at::Tensor residuals(const at::Tensor& x) override;
  /// The weights are for the rows of the latest `residuals`.
  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override;
  /// Shows each rank's triangular factor in place of its rows, which leaves J'J and J'r as they are.
  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override;
  bool add_normal_equations(const at::Tensor& x, const at::Tensor& normal) override;

 private:
  LeastSquares* part_;
  double weight_;
  std::int64_t first_row_ = 0;
  std::int64_t rows_ = 0;
};

}  // namespace ansatz::detail
