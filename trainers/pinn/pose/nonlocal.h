// `hilbert`, `antiderivative` and `integral` in expressions. Each is the output of a call, of f and the coordinate.
#pragma once

#include <ansatz/core/expr/scope.h>
#include <ansatz/trainers/pinn/pose/nonlocal_rule.h>
#include <ansatz/trainers/problem/problem.h>

#include <optional>
#include <vector>

namespace ansatz::detail {

/// Adds the functions, unless the user has taken their names. In models of version 0.1, antiderivative(f, x) runs
/// `from_zero` too.
void declare_nonlocal(Problem& problem, bool from_zero);

/// Of an output of such a call.
std::optional<NonlocalKind> nonlocal_kind(Expr e);

/// An integral along a coordinate does not.
bool varies_along(Expr e, Expr coordinate);

/// Expressions in which a variable stands for each outermost nonlocal term.
struct Localized {
  struct Term {
    NonlocalKind kind;
    Expr operand;
    Expr variable;
    /// What the variable stands for.
    Expr source;
    /// The position of its coordinate.
    std::size_t axis;
  };

  std::vector<Expr> results;
  std::vector<Term> terms;
};

/// Derivatives move inside a transform, and cancel against an antiderivative.
Localized localize(std::vector<Expr> results, const std::vector<Expr>& coordinates);

}  // namespace ansatz::detail
