// A packed triangle whose rows are dealt out among the ranks, in equal areas. It lies in host memory in float64,
// wherever the vectors are.
#pragma once

#include <ATen/core/Tensor.h>

namespace ansatz::detail {

class ShardedTriangle {
 public:
  /// The identity.
  explicit ShardedTriangle(std::int64_t size);
  /// Copies this rank's rows of a whole triangle.
  ShardedTriangle(std::int64_t size, const at::Tensor& whole);

  /// As run_triangle_pass.
  at::Tensor update_and_multiply(double scale, const at::Tensor& left, const at::Tensor& right,
                                 const at::Tensor& vector);
  /// All rows on the first rank, in a temporary file rather than in its memory; and none on the others.
  [[nodiscard]] at::Tensor gather() const;

 private:
  /// Of a rank's rows.
  [[nodiscard]] std::int64_t first_row(int rank) const;

  std::int64_t size_;
  at::Tensor rows_;
};

}  // namespace ansatz::detail
