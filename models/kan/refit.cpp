#include <ansatz/core/quadrature.h>
#include <ansatz/models/kan/banded_least_squares.h>
#include <ansatz/models/kan/refit.h>
#include <ansatz/models/spline/pieces.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

/// A smaller lambda would let the fit swing between few samples; a larger one would let wide gaps outvote them.
constexpr double kLambda = 1e-4;

struct WeightedPoint {
  double x;
  double weight;
};

/// Gauss points between the knots of both grids, which integrate the squared difference exactly, and the samples.
std::vector<WeightedPoint> fitting_points(const SplinePieces& old, std::span<const double> grid,
                                          std::span<const double> samples) {
  const QuadratureRule rule = gauss_legendre(old.degree() + 1, {0, 1});
  const auto intervals = static_cast<double>(grid.size() - 1);
  std::vector<WeightedPoint> points;
  for (std::size_t i = 0; i + 1 < grid.size(); ++i) {
    const double density = kLambda / intervals / (grid[i + 1] - grid[i]);
    auto next_break = std::ranges::upper_bound(old.breaks(), grid[i]);
    for (double low = grid[i]; low < grid[i + 1];) {
      const double high = next_break == old.breaks().end() ? grid[i + 1] : std::min(*next_break++, grid[i + 1]);
      for (std::size_t node = 0; node < rule.nodes.size(); ++node) {
        points.push_back({std::lerp(low, high, rule.nodes[node]), rule.weights[node] * (high - low) * density});
      }
      low = high;
    }
  }
  for (const double x : samples) points.push_back({x, 1 / static_cast<double>(samples.size())});
  std::ranges::sort(points, {}, &WeightedPoint::x);
  return points;
}

}  // namespace

std::vector<double> refit(const InputSplines& old, std::span<const double> knots, std::span<const double> samples) {
  const int degree = old.degree;
  const int live = degree + 1;
  const std::size_t outputs = old.coefficients.size() / (old.knots.size() - live);
  const SplinePieces old_pieces(old.knots, degree, old.extension);
  const SplinePieces new_pieces(knots, degree, old.extension);

  BandedLeastSquares system(static_cast<int>(knots.size()) - live, live, static_cast<int>(outputs));
  std::vector<double> splines(live);
  std::vector<double> targets(outputs);
  for (const auto [x, weight] : fitting_points(old_pieces, knots.subspan(degree, knots.size() - 2 * degree), samples)) {
    const double root = std::sqrt(weight);
    const double* coefficient = &old.coefficients[old_pieces.evaluate(x, 0, splines.data()) * outputs];
    std::ranges::fill(targets, 0.0);
    for (const double spline : splines) {
      for (double& target : targets) target += root * spline * *coefficient++;
    }
    const int first = new_pieces.evaluate(x, 0, splines.data());
    for (double& spline : splines) spline *= root;
    system.add_row(first, splines, targets);
  }
  return system.solve();
}

std::vector<double> stretch(const InputSplines& old, int grid) {
  const int old_grid = static_cast<int>(old.knots.size()) - 2 * old.degree - 1;
  if (grid == old_grid) return {old.coefficients.begin(), old.coefficients.end()};
  const std::vector<double> even_knots = uniform_knots(0, 1, old_grid, old.degree);
  InputSplines even = old;
  even.knots = even_knots;
  return refit(even, uniform_knots(0, 1, grid, old.degree), {});
}

}  // namespace ansatz::detail
