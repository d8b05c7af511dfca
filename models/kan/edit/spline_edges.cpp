#include <ansatz/models/kan/edit/spline_edges.h>

#include <ansatz/core/error.h>
#include <ansatz/models/kan/banded_least_squares.h>
#include <ansatz/models/kan/edit/samples.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/spline/pieces.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ansatz::detail {

void place_free_knots(PlainLayer& layer, const Columns& inputs, int grid) {
  if (grid < 1) throw InputError(fmt::format("`grid` is {}; it must be at least 1", grid));
  if (layer.has_splines()) grid = layer.grid();
  for (int input = 0; input < layer.inputs(); ++input) {
    if (std::ranges::any_of(layer.edges[input], &PlainEdge::has_spline)) continue;
    const Spread spread = spread_of(inputs[input]);
    layer.knots[input] = place_knots(std::array{spread.low, spread.high},
                                     {.grid = grid, .degree = layer.degree, .single_precision = true});
  }
}

std::vector<double> spline_through(const PlainKan& kan, KanEdgeIndex edge, std::span<const double> x) {
  const PlainLayer& layer = kan.layers[edge.layer];
  const std::vector<double>& knots = layer.knots[edge.input];
  const int live = layer.degree + 1;
  const Spread range = spread_of(x);

  // Light points in every interval decide where samples are few. Beyond the samples the edge may be singular, so
  // there they hold its last value, and are lighter still.
  constexpr double kLight = 1e-3;
  constexpr double kLightest = 1e-7;
  std::vector<std::pair<double, double>> points;
  for (const double value : x) {
    if (std::isfinite(value)) points.emplace_back(value, 1 / std::sqrt(static_cast<double>(x.size())));
  }
  for (int interval = layer.degree; interval < layer.degree + layer.grid(); ++interval) {
    for (int k = 0; k < live; ++k) {
      const double value = std::lerp(knots[interval], knots[interval + 1], (k + 0.5) / live);
      points.emplace_back(value, value < range.low || value > range.high ? kLightest : kLight);
    }
  }
  std::ranges::sort(points);
  std::vector<double> targets(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) targets[i] = std::clamp(points[i].first, range.low, range.high);
  targets = kan.edge_values(edge, targets);

  const SplinePieces pieces(knots, layer.degree, kan.style.extension);
  BandedLeastSquares system(layer.grid() + layer.degree, live, 1);
  std::vector<double> splines(live);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const bool known = std::isfinite(targets[i]);
    const double weight = known ? points[i].second : kLightest;
    const int first = pieces.evaluate(points[i].first, 0, splines.data());
    for (double& spline : splines) spline *= weight;
    std::array target{known ? weight * targets[i] : 0};
    system.add_row(first, splines, target);
  }
  return system.solve();
}

}  // namespace ansatz::detail
