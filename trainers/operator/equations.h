// The equations and conditions of a physics-informed operator.
#pragma once

#include <ansatz/trainers/operator/formulas.h>

namespace ansatz::detail {

/// Residuals on the whole grid, or on a face of it.
struct OperatorTerm {
  /// For each axis, the position from 0 to 1 at which it is fixed, if it is.
  std::vector<std::optional<double>> positions;
  std::vector<std::string> names{};
  std::vector<Expr> residuals{};
  std::vector<double> weights{};
};

/// Reads `equations`, `smoothness` and `conditions`. The term on the whole grid comes first.
std::vector<OperatorTerm> read_operator_terms(const Config& document, OperatorFormulas& formulas);

}  // namespace ansatz::detail
