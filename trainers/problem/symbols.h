// The parts of an experiment file that every task reads alike: `parameters`, `define`, and intervals.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/json/config.h>
#include <ansatz/data/geometry/domain.h>

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// A named number. A learned one is a smooth function of a free variable that keeps it within its bounds.
struct Parameter {
  std::string name;
  double initial = 0;
  bool learned = false;
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();

  [[nodiscard]] Expr from_free(Expr free) const;
  [[nodiscard]] double from_free(double free) const;
  /// The derivative of that.
  [[nodiscard]] double slope_at(double free) const;
  [[nodiscard]] double to_free(double value) const;
  /// The free variable. Its name cannot be written in a formula.
  [[nodiscard]] Expr free_variable(Graph& graph) const { return graph.variable("(free " + name + ")"); }
};

/// A number that differs among the members of a family of problems.
struct RangedParameter {
  std::string name;
  Expr variable;
  Interval range;
  /// To train this one member of the family.
  std::optional<double> value;
};

Formula formula_at(const Config& config);

/// Adds the document's `define` to the scope. Those that are objects may be left to the caller.
void read_definitions(const Config& document, Scope& scope, bool leaves_tables = false);

/// Adds the document's `parameters` to the scope. Their values may be formulas of the fixed ones.
std::vector<Parameter> read_parameters(const Config& document, Scope& scope);

/// The same for a family, where they may be formulas of the ranged ones too. Returns only those.
std::vector<RangedParameter> read_ranged_parameters(const Config& document, Scope& scope);

/// A number, a constant formula, "inf" or "-inf".
double read_extended_number(const Config& config, Scope& scope);

/// [low, high], with low < high.
Interval read_interval(const Config& config, Scope& scope);

}  // namespace ansatz::detail
