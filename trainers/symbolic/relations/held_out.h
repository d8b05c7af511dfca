// Judges a relation on rows that it was not fitted to.
#pragma once

#include <ansatz/trainers/symbolic/relations/relation.h>

#include <span>
#include <vector>

namespace ansatz::detail {

/// One row for each value that a column takes, by increasing value.
std::vector<int> distinct_order(const std::vector<double>& values);

/// f = constant + the terms + the products of the factors, at rows in random order.
struct HeldOutTest {
  struct Column {
    std::vector<double> term;
    std::span<const double> factor;
    /// From distinct_order; empty for a discrete column.
    std::span<const int> order;
  };

  double constant = 0;
  std::vector<Column> columns;
  std::vector<RelationProduct> products;

  /// The RMS of f over that on shuffled rows. Infinite for an f that only marks a few rows, tells clusters apart,
  /// or is the square of another.
  [[nodiscard]] double error() const;
};

}  // namespace ansatz::detail
