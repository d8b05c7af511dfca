// Makes splines on edges that had none.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>

#include <span>
#include <vector>

namespace ansatz::detail {

/// Spreads the knots that no spline uses over their inputs' values. A layer with no splines at all gets this grid.
void place_free_knots(PlainLayer& layer, const Columns& inputs, int grid);

/// The coefficients, on its input's knots, of the spline closest to an edge at these values of the input.
std::vector<double> spline_through(const PlainKan& kan, KanEdgeIndex edge, std::span<const double> x);

}  // namespace ansatz::detail
