#include <ansatz/models/operator/continuation.h>

#include <ansatz/core/error.h>
#include <ansatz/models/operator/gap.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

std::int64_t intervals(const Continuation& continuation, std::int64_t grid) {
  return continuation.is_periodic() ? grid : grid - 1;
}

// [to, from]: local polynomials between two grids that share their ends.
at::Tensor resampling_matrix(std::int64_t from, std::int64_t to, int stencil) {
  at::Tensor matrix = at::zeros({to, from}, at::kDouble);
  std::vector<int> nodes(stencil);
  for (std::int64_t row = 0; row < to; ++row) {
    const double position = static_cast<double>(row * (from - 1)) / static_cast<double>(to - 1);
    const int first = std::clamp(static_cast<int>(position) + 1 - stencil / 2, 0, static_cast<int>(from) - stencil);
    std::iota(nodes.begin(), nodes.end(), first);
    std::ranges::copy(lagrange_weights(nodes, position), matrix.data_ptr<double>() + row * from + first);
  }
  return matrix;
}

}  // namespace

at::Tensor continuation_matrix(const Continuation& continuation, std::int64_t grid, std::int64_t reference) {
  at::Tensor identity = at::eye(grid, at::kDouble);
  if (continuation.is_periodic()) return identity;
  const int order = continuation.order;
  const bool is_padding = continuation.type == Continuation::Type::kZeros;
  if (grid < (is_padding ? 2 : 2 * order)) {
    throw InputError(fmt::format("a grid of {} points is too small for a continuation of order {}", grid, order));
  }
  if (reference > 0 && reference != grid) {
    const double ratio = static_cast<double>(grid - 1) / static_cast<double>(reference - 1);
    const auto period = static_cast<double>(reference + continuation.points);
    const std::int64_t total = std::max<std::int64_t>(grid, std::llround(ratio * period));
    if (is_padding) return at::eye(total, grid, at::kDouble);
    const at::Tensor positions = at::arange(grid, total, at::kDouble) / (grid - 1);
    const at::Tensor gap = spectral_matrix(continuation, reference, positions, 0);
    return at::cat({identity, gap.mm(resampling_matrix(grid, reference, 2 * order))});
  }
  if (is_padding) return at::eye(grid + continuation.points, grid, at::kDouble);
  const at::Tensor gap = at::tensor(gap_matrix(continuation), at::kDouble).view({-1, 2 * order});
  return at::cat({identity, gap.mm(at::cat({identity.slice(0, grid - order), identity.slice(0, 0, order)}))});
}

at::Tensor spectral_matrix(const Continuation& continuation, std::int64_t grid, const at::Tensor& positions,
                           int order) {
  const at::Tensor extension = continuation_matrix(continuation, grid);
  const std::int64_t period = extension.size(0);
  const at::Tensor k = at::arange(period / 2 + 1, at::kDouble);
  const double angle = 2 * std::numbers::pi / static_cast<double>(period);
  const auto steps = static_cast<double>(intervals(continuation, grid));
  // A whole number of steps is reduced exactly, so that the phase keeps all its digits.
  const at::Tensor whole = (positions * steps).round();
  const at::Tensor turns = at::outer(whole, k).remainder(period) + at::outer(positions * steps - whole, k);
  const at::Tensor phases = angle * turns + order * std::numbers::pi / 2;
  const at::Tensor weights = (1 + ((k > 0) & (2 * k < period))) * (k * angle * steps).pow(order);
  const at::Tensor of_samples = at::outer(k, at::arange(period, at::kDouble)).remainder(period) * angle;
  const at::Tensor periodic =
      (weights * phases.cos()).mm(of_samples.cos()) + (weights * phases.sin()).mm(of_samples.sin());
  // The extension's entries are huge and cancel. Applied last, they do not magnify the rounding of the transform.
  return (periodic / period).mm(extension);
}

at::Tensor grid_positions(const Continuation& continuation, std::int64_t grid) {
  return at::arange(grid, at::kDouble) / intervals(continuation, grid);
}

at::Tensor along_axis(const at::Tensor& matrix, const at::Tensor& values, std::int64_t axis) {
  std::vector<std::int64_t> shape = values.sizes().vec();
  const std::int64_t before = c10::multiply_integers(values.sizes().slice(0, axis));
  const at::Tensor panels = values.reshape({before, shape[axis], -1});
  shape[axis] = matrix.size(0);
  return (before == 1 ? matrix.mm(panels.squeeze(0)) : at::bmm(matrix.expand({before, -1, -1}), panels)).view(shape);
}

}  // namespace ansatz::detail
