#include <ansatz/models/operator/truncated_transform.h>

#include <ansatz/models/operator/continuation.h>

#include <ATen/ATen.h>

#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

// The matrices' cost grows with the modes that are kept, and the FFT's does not.
constexpr std::int64_t kMostMatrixModes = 48;

std::vector<std::int64_t> first_axes(std::size_t count) {
  std::vector<std::int64_t> axes(count);
  std::iota(axes.begin(), axes.end(), 0);
  return axes;
}

}  // namespace

TruncatedTransform::TruncatedTransform(std::vector<std::int64_t> grid,
                                       const std::vector<std::vector<std::int64_t>>& wavenumbers,
                                       const at::TensorOptions& options, Method method)
    : grid_(std::move(grid)), positions_(at::zeros({1}, at::kLong)) {
  if (method == Method::kAutomatic) {
    method = std::ssize(wavenumbers.back()) <= kMostMatrixModes ? Method::kMatrices : Method::kFft;
  }
  for (std::size_t axis = 0; axis < grid_.size(); ++axis) {
    const std::int64_t size = grid_[axis];
    const bool is_last = axis + 1 == grid_.size();
    const at::Tensor k = at::tensor(wavenumbers[axis], at::kLong);
    modes_.push_back(k.numel());
    positions_ = (positions_.unsqueeze(1) * (is_last ? size / 2 + 1 : size) + k.remainder(size)).flatten();
    if (method == Method::kFft) continue;
    const at::Tensor phases =
        at::outer(k, at::arange(size)).remainder(size).to(at::kDouble) * (2 * std::numbers::pi) / size;
    const at::Tensor of_real = at::cat({phases.cos(), -phases.sin()});
    const at::Tensor matrix =
        is_last ? of_real : at::stack({of_real, at::cat({phases.sin(), phases.cos()})}, 2).flatten(1);
    analysis_.push_back((matrix / size).to(options));
    // On the last axis, a wavenumber stands for its negative too.
    synthesis_.push_back((is_last ? matrix.t() * (1 + (k > 0)).repeat(2) : matrix.t()).to(options).contiguous());
  }
  positions_ = positions_.to(options.device());
}

at::Tensor TruncatedTransform::forward(const at::Tensor& values) const {
  if (analysis_.empty()) {
    const at::Tensor all = at::fft_rfftn(values, grid_, first_axes(grid_.size()), "forward");
    return all.flatten(0, -3).index_select(0, positions_);
  }
  at::Tensor partial = values;
  for (std::size_t axis = grid_.size(); axis-- > 0;) {
    const std::int64_t before = c10::multiply_integers(at::IntArrayRef(grid_).slice(0, axis));
    partial = along_axis(analysis_[axis], partial.reshape({before, analysis_[axis].size(1), -1}), 1);
  }
  const at::Tensor parts = partial.view({2, -1, values.size(-2), values.size(-1)});
  return at::view_as_complex(parts.movedim(0, -1).contiguous());
}

at::Tensor TruncatedTransform::inverse(const at::Tensor& coefficients) const {
  std::vector<std::int64_t> shape = grid_;
  shape.insert(shape.end(), {coefficients.size(1), coefficients.size(2)});
  if (analysis_.empty()) {
    shape[grid_.size() - 1] = grid_.back() / 2 + 1;
    const at::Tensor all = at::zeros(shape, coefficients.options()).flatten(0, -3);
    return at::fft_irfftn(all.index_copy(0, positions_, coefficients).view(shape), grid_, first_axes(grid_.size()),
                          "forward");
  }
  at::Tensor partial = at::view_as_real(coefficients).movedim(-1, 0).contiguous();
  for (std::size_t axis = 0; axis < grid_.size(); ++axis) {
    const std::int64_t before = c10::multiply_integers(at::IntArrayRef(grid_).slice(0, axis));
    partial = along_axis(synthesis_[axis], partial.reshape({before, 2 * modes_[axis], -1}), 1);
  }
  return partial.view(shape);
}

}  // namespace ansatz::detail
