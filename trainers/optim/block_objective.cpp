#include <ansatz/trainers/optim/block_objective.h>

#include <ansatz/core/threads.h>

#include <ATen/ATen.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Enough rows of the Jacobian at a time for matrix products to reach their rate.
constexpr std::int64_t kRowsPerVisit = 2048;
// Keeps the rows of the buffer from falling on the same cache sets.
constexpr std::int64_t kRowPadding = 8;

}  // namespace

std::int64_t BlockObjective::row_count() const {
  std::int64_t count = 0;
  for (const BlockResiduals* part : parts_) count += part->row_count();
  return count;
}

double BlockObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  gradient.zero_();
  double loss = 0;
  for (BlockResiduals* part : parts_) loss += part->add_gradient(x, gradient);
  return loss;
}

at::Tensor BlockObjective::residuals(const at::Tensor& x) {
  at::Tensor all = at::empty({row_count()}, x.options());
  for (std::int64_t first = 0; BlockResiduals* part : parts_) {
    part->values(x, all.narrow(0, first, part->row_count()));
    first += part->row_count();
  }
  return all;
}

at::Tensor BlockObjective::pullback(const at::Tensor& x, const at::Tensor& weights) {
  at::Tensor gradient = at::zeros_like(x);
  for (std::int64_t first = 0; BlockResiduals* part : parts_) {
    part->add_pullback(x, weights.narrow(0, first, part->row_count()).contiguous(), gradient);
    first += part->row_count();
  }
  return gradient;
}

void BlockObjective::visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) { visit_rows(parts_, x, visit); }

void BlockObjective::visit_rows(const std::vector<BlockResiduals*>& parts, const at::Tensor& x,
                                const BlockVisitor& visit) {
  // There is room for a block on each thread.
  std::int64_t capacity = kRowsPerVisit;
  for (const BlockResiduals* part : parts_) capacity = std::max(capacity, part->rows_per_block() * thread_count());
  capacity = std::min(capacity, row_count());
  if (!jacobian_rows_.defined() || jacobian_rows_.size(1) < capacity + kRowPadding) {
    jacobian_rows_ = at::empty({x.numel(), capacity + kRowPadding}, x.options());
  }
  const at::Tensor outputs = at::empty({capacity}, x.options());
  std::int64_t filled = 0;
  const auto flush = [&] {
    visit(jacobian_rows_.narrow(1, 0, filled), outputs.narrow(0, 0, filled));
    filled = 0;
  };
  for (BlockResiduals* part : parts) {
    for (std::int64_t done = 0; done < part->blocks();) {
      if (filled + part->rows_per_block() > capacity) flush();
      const std::int64_t blocks = std::min(part->blocks() - done, (capacity - filled) / part->rows_per_block());
      const std::int64_t rows = blocks * part->rows_per_block();
      part->jacobian(x, done, jacobian_rows_.narrow(1, filled, rows), outputs.narrow(0, filled, rows));
      done += blocks;
      filled += rows;
    }
  }
  if (filled > 0) flush();
}

}  // namespace ansatz::detail
