// From a formula with approximate, redundant constants to the shortest one that the data allow.
#pragma once

#include <ansatz/core/columns.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Values of a function, perhaps noisy, in random order.
struct FormulaData {
  /// Valid names of the expression language, one for each column of x.
  std::vector<std::string> names;
  Columns x;
  std::vector<double> y;
};

struct FittedFormula {
  std::string text;
  /// The number of names and numbers in the text.
  int size = 0;
  /// The RMS misfit on the data it was fitted to; infinite if it is not finite on some row.
  double error = 0;
};

/// Simplifies, fits the constants by Levenberg-Marquardt, drops the terms that the data do not need, and rounds
/// constants to integers, simple fractions and multiples of pi where the misfit allows. Never much worse than it came.
FittedFormula polish(const std::string& formula, const FormulaData& data);

struct RefineOptions {
  /// The effort, in units that take about a second of one core. The result depends on this, and not on the clock.
  double work = 1;
  std::uint64_t seed = 0;
  /// An estimate of the noise's deviation, or 0. The search ends early once a short formula leaves only noise.
  double noise = 0;
  /// Asked now and then, on the calling thread; false ends the search.
  std::function<bool()> go_on;
};

/// Searches among the neighbours of some formulas, of which there may be none, by changing one part at a time and
/// refitting. Returns the polished front: by increasing size, each more accurate than all before.
std::vector<FittedFormula> refine(const std::vector<std::string>& starts, const FormulaData& data,
                                  const RefineOptions& options);

}  // namespace ansatz::detail
