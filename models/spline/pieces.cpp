#include <ansatz/models/spline/pieces.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ansatz::detail {
namespace {

using Polynomial = std::array<double, kMaxSplineDegree + 1>;
using LivePolynomials = std::array<Polynomial, kMaxSplineDegree + 1>;

/// B_{interval - degree}, ..., B_interval on that interval, by de Boor's triangle in u = (x - origin) / width.
LivePolynomials live_polynomials(std::span<const double> knots, int degree, int interval, double origin, double width) {
  // Knots beyond the ends shape only B-splines that do not exist.
  const auto knot = [&](int index) { return knots[std::clamp(index, 0, static_cast<int>(knots.size()) - 1)]; };
  LivePolynomials splines{};
  splines[0][0] = 1;
  for (int level = 1; level <= degree; ++level) {
    for (int m = level - 1; m >= 0; --m) {
      const double low = knot(interval + m + 1 - level);
      const double high = knot(interval + m + 1);
      for (int power = level; power >= 0; --power) {
        const double same = splines[m][power] / (high - low);
        const double raised = power > 0 ? splines[m][power - 1] * width / (high - low) : 0;
        splines[m + 1][power] += (origin - low) * same + raised;
        splines[m][power] = (high - origin) * same - raised;
      }
    }
  }
  return splines;
}

}  // namespace

SplinePieces::SplinePieces(std::span<const double> knots, int degree, SplineExtension extension) : degree_(degree) {
  const int outer = extension == SplineExtension::kZero ? 0 : degree;
  const int begin = outer;
  const int end = static_cast<int>(knots.size()) - 1 - outer;
  const int shared = extension == SplineExtension::kPolynomial ? 1 : 0;
  breaks_.assign(knots.begin() + begin + shared, knots.begin() + end + 1 - shared);

  if (extension == SplineExtension::kLinear) add_interval(knots, begin, knots[begin], 1);
  if (extension == SplineExtension::kZero) add({});
  for (int interval = begin; interval < end; ++interval) {
    add_interval(knots, interval, (knots[interval] + knots[interval + 1]) / 2, degree);
  }
  if (extension == SplineExtension::kLinear) add_interval(knots, end - 1, knots[end], 1);
  if (extension == SplineExtension::kZero) add({.first = pieces_.back().first});
}

double* SplinePieces::add(const Piece& piece) {
  pieces_.push_back(piece);
  tables_.resize(tables_.size() + table_size());
  return &tables_[tables_.size() - table_size()];
}

void SplinePieces::add_interval(std::span<const double> knots, int interval, double origin, int highest_power) {
  const int grid = static_cast<int>(knots.size()) - 2 * degree_ - 1;
  const int first = std::clamp(interval - degree_, 0, grid - 1);
  const double width = knots[interval + 1] - knots[interval];
  double* entries = add({.first = first, .origin = origin, .scale = width > 0 ? 1 / width : 0});
  if (width <= 0) return;

  const LivePolynomials splines = live_polynomials(knots, degree_, interval, origin, width);
  const int shift = first - (interval - degree_);
  for (int m = std::max(0, -shift); m <= std::min(degree_, degree_ - shift); ++m) {
    for (int power = 0; power <= highest_power; ++power) entries[power * (degree_ + 1) + m] = splines[m + shift][power];
  }
}

int SplinePieces::evaluate(double x, int order, double* values) const {
  const int index = find(x);
  const Piece& at = pieces_[index];
  const double u = (x - at.origin) * at.scale;
  const int live = degree_ + 1;
  std::fill_n(values, live, std::isnan(x) ? x : 0);
  for (int power = degree_; power >= order; --power) {
    double factor = 1;
    for (int step = 0; step < order; ++step) factor *= (power - step) * at.scale;
    const double* row = table(index) + power * live;
    for (int m = 0; m < live; ++m) values[m] = values[m] * u + factor * row[m];
  }
  return at.first;
}

std::vector<double> uniform_knots(double low, double high, int grid, int degree) {
  std::vector<double> knots;
  for (int j = -degree; j <= grid + degree; ++j) knots.push_back(std::lerp(low, high, static_cast<double>(j) / grid));
  return knots;
}

}  // namespace ansatz::detail
