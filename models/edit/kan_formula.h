#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/models/edit/plain_kan.h>

#include <vector>

namespace ansatz::detail {

/// The outputs of a KAN, as they are, at an expression for each input. The spline and base of the edge [l, i, o]
/// appear as the opaque call `spline_l_i_o`.
std::vector<Expr> kan_formulas(const PlainKan& kan, const std::vector<Expr>& inputs);

}  // namespace ansatz::detail
