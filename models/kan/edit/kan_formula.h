#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/models/kan/edit/plain_kan.h>

#include <functional>
#include <vector>

namespace ansatz::detail {

/// The outputs of a KAN, as they are, at an expression for each input. The spline and base of the edge [l, i, o]
/// appear as the opaque call `spline_l_i_o`.
std::vector<Expr> kan_formulas(const PlainKan& kan, const std::vector<Expr>& inputs);

/// From a layer's position and input nodes to the sum, for each of its outputs, of the bias, bases and splines.
using SplineSums = std::function<std::vector<Expr>(int layer, const std::vector<Expr>& nodes)>;
std::vector<Expr> kan_formulas(const PlainKan& kan, const std::vector<Expr>& inputs, const SplineSums& spline_sums);

}  // namespace ansatz::detail
