// A search among the neighbours of formulas, which changes one part at a time and refits.
#pragma once

#include <ansatz/models/symbolic/polish.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct RefineOptions {
  /// In units that take about a second of one core. The result depends on this, and not on the clock.
  double work = 1;
  std::uint64_t seed = 0;
  /// Asked now and then, on the calling thread; false ends the search.
  std::function<bool()> go_on;
};

/// There may be no starts. Returns the polished front: by increasing size, each more accurate than all before.
std::vector<FittedFormula> refine(const std::vector<std::string>& starts, const FormulaData& data,
                                  const RefineOptions& options);

}  // namespace ansatz::detail
