#include <ansatz/trainers/fit/objective.h>

#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <ATen/ATen.h>

namespace ansatz::detail {

FitObjective::FitObjective(const LiveNetwork& network, const EncodedData& data, const Rows& rows,
                           const Penalty& penalty, const Compute& compute)
    : misfit_(compute.fused ? make_fused_misfit(network, data, rows)
                            : make_tensor_misfit(network, data, rows, compute.tensor_options())),
      matrices_(matrices_among(network.network()->module().parameters())),
      rows_(penalty_rows(network.spec(), penalty)),
      columns_(at::empty({std::ssize(rows_), 3}, at::kLong)),
      weights_(at::empty({std::ssize(rows_), 3}, at::kDouble)) {
  add_part(*misfit_);
  auto* column = columns_.data_ptr<std::int64_t>();
  auto* weight = weights_.data_ptr<double>();
  for (const PenaltyRow& row : rows_) {
    column = std::ranges::copy(row.columns, column).out;
    weight = std::ranges::copy(row.weights, weight).out;
  }
  weights_ = weights_.to(compute.tensor_options());
  columns_ = columns_.to(weights_.device());
}

at::Tensor FitObjective::penalty_residuals(const at::Tensor& x) const { return (x.take(columns_) * weights_).sum(1); }

void FitObjective::add_penalty_pullback(const at::Tensor& weights, const at::Tensor& gradient) const {
  gradient.index_add_(0, columns_.flatten(), (weights.unsqueeze(1) * weights_).flatten());
}

double FitObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  const double loss = BlockObjective::value_and_gradient(x, gradient);
  if (rows_.empty()) return loss;
  const at::Tensor r = penalty_residuals(x);
  add_penalty_pullback(2 * r, gradient);
  return loss + r.dot(r).item<double>();
}

at::Tensor FitObjective::residuals(const at::Tensor& x) {
  const at::Tensor misfit = BlockObjective::residuals(x);
  return rows_.empty() ? misfit : at::cat({misfit, penalty_residuals(x)});
}

at::Tensor FitObjective::pullback(const at::Tensor& x, const at::Tensor& weights) {
  at::Tensor gradient = BlockObjective::pullback(x, weights);
  if (!rows_.empty()) add_penalty_pullback(weights.slice(0, misfit_->row_count()), gradient);
  return gradient;
}

void FitObjective::visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) {
  // Bounds the dense block into which these sparse rows are scattered.
  constexpr std::int64_t kPenaltyRowsPerVisit = 1024;
  BlockObjective::visit_jacobian(x, visit);
  if (rows_.empty()) return;
  const at::Tensor r = penalty_residuals(x);
  for (std::int64_t first = 0; first < r.numel(); first += kPenaltyRowsPerVisit) {
    const auto part = [first](const at::Tensor& all) { return all.slice(0, first, first + kPenaltyRowsPerVisit); };
    const at::Tensor block = at::zeros({x.numel(), part(r).numel()}, x.options());
    visit(block.scatter_add_(0, part(columns_).t(), part(weights_).t()), part(r));
  }
}

bool FitObjective::add_normal_equations(const at::Tensor& x, const at::Tensor& normal) {
  if (!misfit_->add_normal_equations(x, normal)) return false;
  if (rows_.empty()) return true;
  const std::int64_t size = x.numel();
  auto* entries = normal.data_ptr<double>();
  for (const PenaltyRow& row : rows_) {
    for (int j = 0; j < row.entries; ++j) {
      for (int i = 0; i <= j; ++i) entries[row.columns[j] * size + row.columns[i]] += row.weights[i] * row.weights[j];
    }
  }
  add_penalty_pullback(penalty_residuals(x), normal.select(1, size));
  return true;
}

}  // namespace ansatz::detail
