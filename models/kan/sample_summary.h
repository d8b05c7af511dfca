#pragma once

#include <ansatz/core/random.h>

#include <cstdint>
#include <span>
#include <vector>

namespace ansatz::detail {

/// What a grid needs to know of any number of rows: each column's exact extremes, and a random subsample of it.
class SampleSummary {
 public:
  SampleSummary(int columns, std::int64_t capacity);

  /// Takes whole rows, and skips those with an entry that is not finite.
  void add(std::span<const double> rows);

  [[nodiscard]] bool empty() const { return seen_ == 0; }
  /// Sorted, from the column's minimum to its maximum.
  [[nodiscard]] std::vector<double> column(int index) const;

 private:
  std::size_t columns_;
  std::size_t capacity_;
  std::size_t seen_ = 0;
  RandomStream random_{0, "grid samples"};
  std::vector<double> kept_;
  std::vector<double> minima_;
  std::vector<double> maxima_;
};

}  // namespace ansatz::detail
