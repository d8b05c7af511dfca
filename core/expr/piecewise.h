#pragma once

#include <ansatz/core/expr/graph.h>

#include <span>

namespace ansatz::detail {

/// sum_p coefficients[p] u^p, by Horner's rule.
Expr polynomial(Expr u, std::span<const double> coefficients);

/// pieces[j] where breaks[j - 1] <= x < breaks[j], as a balanced tree of `if`. There is one piece more than breaks.
Expr piecewise(Expr x, std::span<const double> breaks, std::span<const Expr> pieces);

}  // namespace ansatz::detail
