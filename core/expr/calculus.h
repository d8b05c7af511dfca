// Derivatives as new expressions, forwards and in reverse.
//
// At a kink the derivative is one-sided or zero: abs' = sign, and min, max and if follow the branch that is taken.
// A branch that is not taken never contributes, even where it is NaN. x^p is differentiated as p x^(p-1), so it is
// right at x = 0 and, for whole p, at negative x; its derivative by p is zero at x = 0.
#pragma once

#include <ansatz/core/expr/graph.h>

#include <functional>
#include <vector>

namespace ansatz::detail {

/// The highest order to which a call's output may be differentiated.
inline constexpr int kHighestOrder = 16;

/// d e / d variable. An output of a call becomes that output with one more direction.
Expr derivative(Expr e, Expr variable);
Expr derivative(Expr e, const std::vector<Expr>& variables);

/// Carries adjoints through a call. It is given the adjoints of the outputs by position (zero or missing where there
/// is none) and whether the arguments need theirs, and returns those, or nothing if they do not.
using CallAdjoint = std::function<std::vector<Expr>(Expr call, const std::vector<Expr>& outputs, bool needed)>;

/// The derivative of sum_i seeds[i] * roots[i] by each variable, with the seeds held fixed, in one reverse sweep.
/// Every call counts as depending on hidden parameters, so `through_call` sees each that the sum depends on.
/// Outputs must have no directions.
std::vector<Expr> adjoints(const std::vector<Expr>& roots, const std::vector<Expr>& seeds,
                           const std::vector<Expr>& variables, const CallAdjoint& through_call = {});

}  // namespace ansatz::detail
