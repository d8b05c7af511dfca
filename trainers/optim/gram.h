#pragma once

#include <ATen/core/Tensor.h>

namespace ansatz::detail {

/// Adds the upper triangle of J'J to the square of a column-major `normal` [n, n + 1], and J'r to its last column.
/// `transposed` is J' [n, row]. Entries below the diagonal may change too.
void add_gram(const at::Tensor& transposed, const at::Tensor& residuals, const at::Tensor& normal);

}  // namespace ansatz::detail
