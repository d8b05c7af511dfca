// From a formula with approximate, redundant constants to the shortest one that the data allow.
#pragma once

#include <ansatz/core/columns.h>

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

}  // namespace ansatz::detail
