// `hilbert(f)` and `antiderivative(f)` in expressions. Each is the output of a call, of f and the coordinate.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/trainers/pinn/pose/nonlocal_rule.h>
#include <ansatz/trainers/problem/domain.h>

#include <optional>
#include <vector>

namespace ansatz::detail {

/// Adds the two functions, unless the user has taken their names.
void declare_nonlocal(Scope& scope, const std::vector<Coordinate>& coordinates);

/// Of an output of such a call.
std::optional<NonlocalKind> nonlocal_kind(Expr e);

/// Expressions in which a variable stands for each outermost nonlocal term.
struct Localized {
  struct Term {
    NonlocalKind kind;
    Expr operand;
    Expr variable;
    /// What the variable stands for.
    Expr source;
  };

  std::vector<Expr> results;
  std::vector<Term> terms;
};

/// Derivatives move inside a transform, and cancel against an antiderivative.
Localized localize(std::vector<Expr> results);

}  // namespace ansatz::detail
