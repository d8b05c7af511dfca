#pragma once

#include <ansatz/core/columns.h>

#include <cstddef>
#include <vector>

namespace ansatz::detail {

/// Positions of rows, so that folds and batches copy no data.
using Rows = std::vector<std::size_t>;

/// All rows of a fit, as the network sees them.
struct EncodedData {
  Columns features;
  /// Scaled targets, or one column of classes.
  Columns targets;
  /// 0 for a regression.
  int classes = 0;

  /// The loss is a mean of squares: of each target's error, or of the root of the cross-entropy.
  [[nodiscard]] int residuals_per_row() const { return static_cast<int>(targets.size()); }
};

}  // namespace ansatz::detail
