// A symmetric matrix stored as its lower triangle, row after row: entry (i, j <= i) is at i (i + 1) / 2 + j.
#pragma once

#include <cstdint>

namespace ansatz::detail {

constexpr std::int64_t triangle_size(std::int64_t rows) { return rows * (rows + 1) / 2; }

/// H <- scale H + left' right, and then product = H vector. `left` and `right` are [2, size].
struct TrianglePass {
  std::int64_t size;
  double* triangle;
  double scale;
  const double* left;
  const double* right;
  const double* vector;
  /// The rows that `triangle` holds, and whose part of the product is wanted.
  std::int64_t first_row = 0;
  std::int64_t end_row = size;
};

/// Where one of several parts of equal area starts, among the rows from `first` to `end`.
std::int64_t row_at_share(std::int64_t first, std::int64_t end, std::int64_t share, std::int64_t shares);

/// Reads and writes each entry once, on all threads. The thread count fixes every bit.
void run_triangle_pass(const TrianglePass& pass, double* product);

}  // namespace ansatz::detail
