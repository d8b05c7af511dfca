// Fourier continuation along one axis, as matrices in float64 on the CPU. The new samples follow the old ones.
#pragma once

#include <ansatz/models/operator_options.h>

#include <ATen/core/Tensor.h>

namespace ansatz::detail {

/// [grid + new, grid]. With another `reference` grid, the new samples are those of that grid's continuation, resampled.
/// Throws InputError for a grid of fewer than twice the order.
at::Tensor continuation_matrix(const Continuation& continuation, std::int64_t grid, std::int64_t reference = 0);

/// [position, grid]: a derivative of the continued samples' trigonometric interpolant. The grid spans [0, 1].
at::Tensor spectral_matrix(const Continuation& continuation, std::int64_t grid, const at::Tensor& positions, int order);

/// The positions of a grid's own samples.
at::Tensor grid_positions(const Continuation& continuation, std::int64_t grid);

/// Applies a matrix along one axis.
at::Tensor along_axis(const at::Tensor& matrix, const at::Tensor& values, std::int64_t axis);

}  // namespace ansatz::detail
