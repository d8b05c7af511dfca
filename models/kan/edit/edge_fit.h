// Fits c f(a x + b) + d to points, for one f. The unknowns are the two ends of the interval onto which a x + b maps
// the range of x, so the search does not depend on x's units. It scans them, with c and d from a linear fit, and then
// polishes by Levenberg-Marquardt on the projected residual (Kaufman, 1975).
#pragma once

#include <ansatz/models/kan/edit/edge_shape.h>
#include <ansatz/models/kan/edit/samples.h>
#include <ansatz/models/kan_edit_options.h>

#include <optional>
#include <span>
#include <vector>

namespace ansatz::detail {

/// A few hundred finite points by increasing x, with the least and the greatest x among them.
struct EdgePoints {
  EdgePoints(std::span<const double> all_x, std::span<const double> all_y);

  std::vector<double> x;
  std::vector<double> y;
  Spread y_spread;
};

/// None if the function cannot be regular over the range of x, or if x or y is constant and the function is not.
std::optional<EdgeFit> fit_edge(const EdgePoints& points, const EdgeFunction& function, EdgeShape& shape);

}  // namespace ansatz::detail
