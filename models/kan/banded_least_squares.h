// min |A C - Y| for several right-hand sides, where each row of A has one short run of entries. Rows are rotated into a
// banded triangle as they come (Givens), so A is never stored and its condition number is not squared.
#pragma once

#include <span>
#include <vector>

namespace ansatz::detail {

class BandedLeastSquares {
 public:
  BandedLeastSquares(int unknowns, int bandwidth, int sides);

  /// Adds a row whose entries start at the column `first`, which must not decrease from call to call. Both spans are
  /// used up.
  void add_row(int first, std::span<double> entries, std::span<double> targets);

  /// C, as [unknown][side]. A must have full rank.
  [[nodiscard]] std::vector<double> solve() const;

 private:
  std::size_t unknowns_;
  std::size_t bandwidth_;
  std::size_t sides_;
  std::vector<double> triangle_;  ///< Each row from its diagonal on.
  std::vector<double> targets_;
};

}  // namespace ansatz::detail
