#include <ansatz/trainers/optim/subspace.h>

#include <ATen/ATen.h>

namespace ansatz::detail {

SubspaceObjective::SubspaceObjective(Objective& whole, const Subspace& subspace, const at::Tensor& x)
    : whole_(whole),
      x_(x.clone()),
      free_(at::tensor(subspace.free).to(x.device())),
      scales_(at::tensor(subspace.scales, at::kDouble).to(x.options())),
      residual_scale_(subspace.residual_scale) {}

at::Tensor SubspaceObjective::restrict(const at::Tensor& x) const { return x.index_select(0, free_) / scales_; }

at::Tensor SubspaceObjective::extend(const at::Tensor& z) const { return x_.index_copy(0, free_, z * scales_); }

double SubspaceObjective::value_and_gradient(const at::Tensor& z, at::Tensor& gradient) {
  at::Tensor all = at::empty_like(x_);
  const double loss = whole_.value_and_gradient(extend(z), all);
  gradient.copy_(all.index_select(0, free_) * scales_ / whole_loss(1));
  return loss / whole_loss(1);
}

std::vector<WeightMatrix> SubspaceObjective::weight_matrices() const {
  std::vector<WeightMatrix> matrices;
  const auto free_below = [this](std::int64_t position) { return (free_ < position).sum().item<std::int64_t>(); };
  for (const auto& [offset, rows, columns] : whole_.weight_matrices()) {
    if (free_below(offset + rows * columns) - free_below(offset) == rows * columns)
      matrices.push_back({free_below(offset), rows, columns});
  }
  return matrices;
}

at::Tensor SubspaceObjective::residuals(const at::Tensor& z) {
  return squares().residuals(extend(z)) / residual_scale_;
}

at::Tensor SubspaceObjective::pullback(const at::Tensor& z, const at::Tensor& weights) {
  return squares().pullback(extend(z), weights).index_select(0, free_) * scales_ / residual_scale_;
}

void SubspaceObjective::visit_jacobian(const at::Tensor& z, const BlockVisitor& visit) {
  const at::Tensor factors = (scales_ / residual_scale_).unsqueeze(1);
  squares().visit_jacobian(extend(z), [&](const at::Tensor& transposed, const at::Tensor& residuals) {
    visit(transposed.index_select(0, free_).mul_(factors), residuals / residual_scale_);
  });
}

bool SubspaceObjective::add_normal_equations(const at::Tensor& z, const at::Tensor& normal) {
  const std::int64_t size = x_.numel();
  const at::Tensor by_column = x_.new_zeros({size + 1, size});
  if (!squares().add_normal_equations(extend(z), by_column.t())) return false;
  const at::Tensor factors = scales_ / residual_scale_;
  const at::Tensor columns = at::cat({free_, free_.new_full({1}, size)});
  const at::Tensor column_factors = at::cat({factors, factors.new_full({1}, 1 / residual_scale_)});
  normal.t().addcmul_(by_column.index_select(0, columns).index_select(1, free_).mul_(factors),
                      column_factors.unsqueeze(1));
  return true;
}

std::optional<SparseJacobian> SubspaceObjective::sparse_jacobian(const at::Tensor& z) {
  std::optional<SparseJacobian> jacobian = sparse_jacobian_of(whole_, extend(z));
  if (!jacobian) return jacobian;
  std::vector<std::int32_t> columns(std::exchange(jacobian->columns, z.numel()), -1);
  for (std::int32_t k = 0; k < z.numel(); ++k) columns[free_.const_data_ptr<std::int64_t>()[k]] = k;
  const auto* scales = scales_.const_data_ptr<double>();
  for (std::vector<SparseJacobian::Entry>& row : jacobian->rows) {
    std::erase_if(row, [&](const SparseJacobian::Entry& entry) { return columns[entry.column] < 0; });
    for (auto& [column, value] : row) value *= scales[column = columns[column]] / residual_scale_;
  }
  for (double& residual : jacobian->residuals) residual /= residual_scale_;
  return jacobian;
}

}  // namespace ansatz::detail
