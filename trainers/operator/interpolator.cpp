#include <ansatz/trainers/operator/interpolator.h>

#include <ansatz/models/operator/continuation.h>

#include <ATen/ATen.h>

#include <cmath>
#include <mutex>

namespace ansatz::detail {
namespace {

bool has_bit(int mask, std::size_t axis) { return (mask >> axis & 1) != 0; }

at::Tensor positions_of(const Interpolator::Axis& axis) {
  return axis.positions.defined() ? axis.positions : grid_positions(axis.continuation, axis.grid);
}

}  // namespace

Interpolator::Interpolator(std::vector<Axis> axes, const at::TensorOptions& options, bool scattered)
    : axes_(std::move(axes)), scattered_(scattered) {
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    std::vector<std::int64_t> shape(scattered ? 2 : axes_.size() + 1, 1);
    shape[scattered ? 0 : k] = -1;
    const Interval& interval = axes_[k].interval;
    coordinates_.push_back(
        (interval.low + (interval.high - interval.low) * positions_of(axes_[k])).view(shape).to(options));
  }
}

const at::Tensor& Interpolator::matrix(std::size_t axis, int order, bool mirrored) const {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  at::Tensor& matrix = matrices_[{axis, order, mirrored}];
  if (matrix.defined()) return matrix;
  const Axis& own = axes_[axis];
  const at::Tensor positions = mirrored ? 1 - positions_of(own) : positions_of(own);
  const double factor = std::pow((mirrored ? -1 : 1) / (own.interval.high - own.interval.low), order);
  return matrix =
             (spectral_matrix(own.continuation, own.grid, positions, order) * factor).to(coordinates_[0].options());
}

at::Tensor Interpolator::sample(const at::Tensor& values, const Orders& orders, int mirror) const {
  at::Tensor result = values;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    const bool mirrored = has_bit(mirror, axis);
    if (orders[axis] == 0 && !mirrored && !axes_[axis].positions.defined()) continue;
    const at::Tensor& weights = matrix(axis, orders[axis], mirrored);
    result = scattered_ && axis > 0 ? at::einsum("pn,pn...->p...", {weights, result})
                                    : along_axis(weights, result, static_cast<std::int64_t>(axis));
  }
  return result;
}

bool Interpolator::can_reflect(int mirror) const {
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    if (has_bit(mirror, k) && (axes_[k].positions.defined() || axes_[k].continuation.is_periodic())) return false;
  }
  return true;
}

at::Tensor Interpolator::reflect(const at::Tensor& sampled, const Orders& orders, int mirror) {
  at::Tensor result = sampled;
  for (std::int64_t axis = 0; axis < std::ssize(orders); ++axis) {
    if (has_bit(mirror, axis)) result = orders[axis] % 2 == 0 ? result.flip(axis) : -result.flip(axis);
  }
  return result;
}

std::vector<std::int64_t> Interpolator::shape(std::int64_t batch) const {
  std::vector<std::int64_t> sizes(scattered_ ? 2 : axes_.size() + 1, batch);
  for (std::size_t k = 0; k + 1 < sizes.size(); ++k) sizes[k] = coordinates_[k].numel();
  return sizes;
}

}  // namespace ansatz::detail
