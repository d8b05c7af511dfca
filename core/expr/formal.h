// Derivatives that are written down but not carried out. `derivative` gives a jump the slope zero, so only these still
// know that diff(k*u_x, x) is the derivative of a flux.
#pragma once

#include <ansatz/core/expr/graph.h>

namespace ansatz::detail {

/// The output of a call of e and the variable. That of a smooth formula without calls is carried out at once.
Expr formal_derivative(Expr e, Expr variable);
bool is_formal_derivative(Expr e);

/// With true derivatives in the place of the formal ones.
Expr carried_out(Expr e);

/// If e is not smooth in its operands: the step function that jumps where e does, or where its slope does.
std::optional<Expr> step_of(Expr e);

}  // namespace ansatz::detail
