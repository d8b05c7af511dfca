#include <ansatz/trainers/optim/sharded_objective.h>

#include <ansatz/core/ranks.h>
#include <ansatz/trainers/optim/linearization.h>

#include <ATen/ATen.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {

void sum_over_ranks(const at::Tensor& tensor) {
  if (rank_count() == 1) return;
  const at::Tensor host = tensor.to(at::kCPU, at::kDouble).contiguous();
  sum_over_ranks(std::span(host.data_ptr<double>(), host.numel()));
  if (!host.is_same(tensor)) tensor.copy_(host);
}

LeastSquares& ShardedObjective::whole() { return rank_count() == 1 ? *part_ : *this; }

double ShardedObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  const double loss = part_->value_and_gradient(x, gradient);
  sum_over_ranks(gradient.mul_(weight_));
  return sum_over_ranks(weight_ * loss);
}

at::Tensor ShardedObjective::residuals(const at::Tensor& x) {
  const at::Tensor own = part_->residuals(x) * std::sqrt(weight_);
  rows_ = own.numel();
  std::vector<double> counts(rank_count());
  counts[own_rank()] = static_cast<double>(rows_);
  sum_over_ranks(counts);
  first_row_ = std::llround(std::reduce(counts.begin(), counts.begin() + own_rank()));
  at::Tensor all = at::zeros({std::llround(std::reduce(counts.begin(), counts.end()))}, own.options());
  all.narrow(0, first_row_, rows_).copy_(own);
  sum_over_ranks(all);
  return all;
}

at::Tensor ShardedObjective::pullback(const at::Tensor& x, const at::Tensor& weights) {
  at::Tensor gradient = part_->pullback(x, weights.narrow(0, first_row_, rows_) * std::sqrt(weight_));
  sum_over_ranks(gradient);
  return gradient;
}

void ShardedObjective::visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) {
  const at::Tensor own = DenseLinearization(*part_, x, Linearization::Form::kQr).reduced().t() * std::sqrt(weight_);
  for (int rank = 0; rank < rank_count(); ++rank) {
    const at::Tensor factor = rank == own_rank() ? own.clone() : at::zeros_like(own);
    sum_over_ranks(factor);
    visit(factor.slice(0, 0, -1), factor[-1]);
  }
}

bool ShardedObjective::add_normal_equations(const at::Tensor& x, const at::Tensor& normal) {
  const at::Tensor own = DenseLinearization(*part_, x, Linearization::Form::kNormal).reduced();
  sum_over_ranks(own.mul_(weight_).t());
  normal.add_(own);
  return true;
}

}  // namespace ansatz::detail
