// The loss of a physics-informed model is a sum of terms, each on points of its own:
//
//   loss = sum over terms and residuals of mean(weight * residual^2)  +  the integral of the energy density.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/trainers/problem/problem.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// All expressions but `symbolic` are expanded.
struct Residual {
  /// A short name for plots and metrics, such as "equations[0]".
  std::string name;
  /// The same for all faces of a condition, such as "conditions[0].equation".
  std::string path;
  std::string where;
  Expr value;
  Expr weight;
  /// The residual in the fields' symbols, as it was written.
  Expr symbolic;
  /// The summands of `value`, against which it is small or not.
  std::vector<Expr> parts;
  /// A derivative of an equation, added by `smoothness`.
  bool derived = false;
  /// In the domain: `symbolic` with formal derivatives.
  Expr formal{};
};

struct Term {
  enum class Kind : std::uint8_t { kEquations, kEnergy, kCondition, kData };

  Kind kind = Kind::kEquations;
  std::vector<Residual> residuals;
  /// Where points are drawn. Data bring their own.
  Box box;
  /// The variables that stand for a table's columns, and the table: the coordinates, then one column for each. On a
  /// stretch, they stand for the normal.
  std::vector<Expr> data_variables;
  Columns data;
  /// Points are drawn only in this, if it is not null, or on a stretch of its boundary.
  const Region* region = nullptr;
  std::optional<Stretch> stretch{};
  /// Whether the file gives the weight of these data.
  bool is_weighted = false;
};

/// What a task may add to the reading of terms. The functions of an equation get it in the fields' symbols.
struct TermExtensions {
  /// The weight of an equation that gives none. Without this it is 1.
  std::function<double(Expr equation)> default_weight;
  /// Multiplies an equation in the domain. With this, one may have the key `relative`.
  std::function<Expr(Expr equation)> relative_factor;
  /// With this, a condition may be a table of `data`.
  std::function<Term(const Config& condition, std::optional<Expr> weight)> read_observations;
  /// With this, a condition needs no `at` if it is the same at every point.
  std::function<bool(Expr equation)> is_number;
};

/// Reads `equations`, `energy`, `smoothness` and `conditions`. The term on the whole domain comes first.
std::vector<Term> read_terms(const Config& document, Problem& problem, const TermExtensions& extensions);

bool has_energy(const std::vector<Term>& terms);

}  // namespace ansatz::detail
