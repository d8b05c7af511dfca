// The loss of a physics-informed network is a sum of terms, each on points of its own:
//
//   loss = sum over terms and residuals of mean(weight * residual^2)  +  the integral of the energy density.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/trainers/pinn/pose/ansatz.h>

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

/// All expressions but `symbolic` are expanded.
struct Residual {
  /// A short name for plots and metrics, such as "equations[0]".
  std::string name;
  std::string where;
  Expr value;
  Expr weight;
  /// The residual in the fields' symbols, as it was written.
  Expr symbolic;
  /// The summands of `value`, against which it is small or not.
  std::vector<Expr> parts;
  /// A derivative of an equation, added by `smoothness`.
  bool derived = false;
};

struct Term {
  enum class Kind : std::uint8_t { kEquations, kEnergy, kCondition, kData };

  Kind kind = Kind::kEquations;
  std::vector<Residual> residuals;
  /// Where points are drawn. Data bring their own.
  Box box;
  /// The variables that stand for a table's columns, and the table: the coordinates, then one column for each.
  std::vector<Expr> data_variables;
  Columns data;
};

/// Reads `equations`, `energy`, `smoothness` and `conditions`. The term on the whole domain comes first.
std::vector<Term> read_terms(const Config& document, Ansatz& ansatz);

bool has_energy(const std::vector<Term>& terms);
bool has_nonlocal_terms(const std::vector<Term>& terms);

}  // namespace ansatz::detail
