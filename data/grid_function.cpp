#include <ansatz/data/grid_function.h>

#include <ansatz/core/columns.h>
#include <ansatz/core/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace ansatz {
namespace {

using detail::Columns;

struct Stencil {
  std::size_t first = 0;
  std::vector<double> weights;
};

double within_period(const GridFunction::Axis& axis, double x) {
  return axis.period > 0 ? std::remainder(x, axis.period) : x;
}

Stencil stencil_at(const std::vector<double>& nodes, int degree, double x) {
  x = std::clamp(x, nodes.front(), nodes.back());
  const std::ptrdiff_t count = std::min<std::ptrdiff_t>(degree + 1, std::ssize(nodes));
  const std::ptrdiff_t above = std::ranges::upper_bound(nodes, x) - nodes.begin();
  const std::ptrdiff_t first = std::clamp<std::ptrdiff_t>(above - count / 2, 0, std::ssize(nodes) - count);
  Stencil stencil{static_cast<std::size_t>(first), std::vector<double>(count, 1)};
  for (std::ptrdiff_t j = 0; j < count; ++j) {
    for (std::ptrdiff_t k = 0; k < count; ++k) {
      if (k != j) stencil.weights[j] *= (x - nodes[first + k]) / (nodes[first + j] - nodes[first + k]);
    }
  }
  return stencil;
}

void require_points(const GridFunction& function, const Columns& points) {
  if (points.size() != function.axes.size() || points.empty() ||
      std::ranges::any_of(points, [&](const auto& column) { return column.size() != points[0].size(); })) {
    throw InputError(fmt::format("the points need {} equally long columns", function.axes.size()));
  }
}

}  // namespace

Columns GridFunction::evaluate(const Columns& points) const {
  require_points(*this, points);
  Columns results(fields.size(), std::vector<double>(points[0].size()));
  for (std::size_t i = 0; i < points[0].size(); ++i) {
    std::vector<std::pair<std::size_t, double>> terms{{0, 1}};
    double sign = 1;
    for (std::size_t k = axes.size(); k-- > 0;) {
      const double x = within_period(axes[k], points[k][i]);
      if (axes[k].mirrored && x < 0) sign = -sign;
      const Stencil stencil = stencil_at(axes[k].nodes, degree, axes[k].mirrored ? std::abs(x) : x);
      for (const auto& [position, weight] : std::exchange(terms, {})) {
        for (std::size_t j = 0; j < stencil.weights.size(); ++j)
          terms.emplace_back(position * axes[k].nodes.size() + stencil.first + j, weight * stencil.weights[j]);
      }
    }
    for (std::size_t f = 0; f < fields.size(); ++f) {
      for (const auto& [position, weight] : terms)
        results[f][i] += (fields[f].odd ? sign : 1) * weight * fields[f].values[position];
    }
  }
  return results;
}

std::size_t GridFunction::count_outside(const Columns& points) const {
  require_points(*this, points);
  std::vector<bool> outside(points[0].size());
  for (std::size_t k = 0; k < axes.size(); ++k) {
    for (std::size_t i = 0; i < outside.size() && axes[k].period == 0; ++i) {
      const double x = axes[k].mirrored ? std::abs(points[k][i]) : points[k][i];
      if (x < axes[k].nodes.front() || x > axes[k].nodes.back()) outside[i] = true;
    }
  }
  return std::ranges::count(outside, true);
}

}  // namespace ansatz
