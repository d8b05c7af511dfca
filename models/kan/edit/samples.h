// What the edits need to know of their samples, in memory that does not grow with them.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>

#include <span>

namespace ansatz::detail {

/// Of the finite values; zeros if there are none.
struct Spread {
  double mean = 0;
  /// Exactly 0 if the values differ only by rounding.
  double deviation = 0;
  double low = 0;
  double high = 0;
};

Spread spread_of(std::span<const double> values);

/// The trace at all samples if they are few. Otherwise at a fixed random choice of some thousands, and at those where
/// a node is least or greatest. Throws InputError if there are none.
KanTrace bounded_trace(const PlainKan& kan, const Columns& samples);

}  // namespace ansatz::detail
