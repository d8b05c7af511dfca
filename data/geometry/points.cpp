#include <ansatz/data/geometry/points.h>

#include <ansatz/core/quadrature.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// In more dimensions, a product rule has too few nodes along each side.
constexpr int kMostGaussDimensions = 3;
constexpr int kNodesPerPanel = 10;

// Fractions in [0, 1), a column for each side. The steps are the powers of 1/phi, where phi^(d+1) = phi + 1.
Columns kronecker_fractions(const Box& box, std::int64_t count, RandomStream& random) {
  double phi = 2;
  for (int i = 0; i < 64; ++i) phi = std::pow(1 + phi, 1.0 / (std::max(dimension(box), 1) + 1));
  Columns fractions(box.size(), std::vector<double>(count));
  double step = 1;
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    if (box[axis].is_point()) continue;
    step /= phi;
    double fraction = random.uniform();
    for (double& entry : fractions[axis]) {
      fraction += step;
      entry = fraction -= std::floor(fraction);
    }
  }
  return fractions;
}

Cubature tensor_product(const std::vector<QuadratureRule>& rules) {
  std::size_t count = 1;
  for (const QuadratureRule& rule : rules) count *= rule.nodes.size();
  Cubature product{Columns(rules.size(), std::vector<double>(count)), std::vector<double>(count, 1.0)};
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t axis = 0, rest = i; axis < rules.size(); rest /= rules[axis++].nodes.size()) {
      product.points[axis][i] = rules[axis].nodes[rest % rules[axis].nodes.size()];
      product.weights[i] *= rules[axis].weights[rest % rules[axis].nodes.size()];
    }
  }
  return product;
}

QuadratureRule panel_rule(const Interval& side, double count, RandomStream& random) {
  if (side.is_point()) return {{side.evenly(0)}, {1.0}};
  const int panels = std::max(1, static_cast<int>(std::lround(count / kNodesPerPanel)));
  std::vector<double> edges{side.to_z(side.low)};
  for (int i = 1; i < panels; ++i) edges.push_back(side.to_z(side.graded((i + random.uniform(-0.3, 0.3)) / panels)));
  edges.push_back(side.to_z(side.high));

  QuadratureRule rule = gauss_legendre(std::max(2, static_cast<int>(std::lround(count / panels))), edges);
  for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
    rule.weights[i] *= side.dy_dz(rule.nodes[i]);
    rule.nodes[i] = side.from_z(rule.nodes[i]);
  }
  return rule;
}

Cubature equal_weight_rule(const Box& box, std::int64_t count, RandomStream& random) {
  Cubature rule{kronecker_fractions(box, count, random), std::vector<double>(count, 1.0 / static_cast<double>(count))};
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    const Interval& side = box[axis];
    for (std::int64_t i = 0; i < count; ++i) {
      const double y = rule.points[axis][i] = side.evenly(rule.points[axis][i]);
      if (!side.is_point()) rule.weights[i] *= (side.to_z(side.high) - side.to_z(side.low)) * side.dy_dz(side.to_z(y));
    }
  }
  return rule;
}

}  // namespace

Columns uniform_points(const Box& box, std::int64_t count, RandomStream& random) {
  Columns points(box.size(), std::vector<double>(count));
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    for (double& y : points[axis]) y = box[axis].evenly(random.uniform());
  }
  return points;
}

Columns low_discrepancy_points(const Box& box, std::int64_t count, RandomStream& random) {
  Columns points = kronecker_fractions(box, count, random);
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    for (double& y : points[axis]) y = box[axis].graded(y);
  }
  return points;
}

Columns nearby_points(const Box& box, const Columns& centres, std::int64_t count, RandomStream& random) {
  Columns points(box.size(), std::vector<double>(count));
  for (std::int64_t i = 0; i < count; ++i) {
    const int centre = random.below(static_cast<int>(centres[0].size()));
    const double distance = std::pow(10, random.uniform(-4, -1));
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      const double moved = box[axis].graded_fraction(centres[axis][centre]) + distance * random.uniform(-1, 1);
      points[axis][i] = box[axis].graded(1 - std::abs(1 - std::abs(moved)));  // Reflected at both ends.
    }
  }
  return points;
}

Columns choose_points(const Columns& candidates, std::span<const double> scores, std::int64_t count,
                      RandomStream& random) {
  // Each candidate waits an exponential time at the rate of its score (Efraimidis and Spirakis, 2006).
  std::vector<std::pair<double, std::size_t>> waits(scores.size());
  for (std::size_t i = 0; i < waits.size(); ++i) waits[i] = {-std::log(random.uniform()) / scores[i], i};
  std::ranges::partial_sort(waits, waits.begin() + count);
  Columns chosen(candidates.size(), std::vector<double>(count));
  for (std::size_t axis = 0; axis < chosen.size(); ++axis) {
    for (std::int64_t i = 0; i < count; ++i) chosen[axis][i] = candidates[axis][waits[i].second];
  }
  return chosen;
}

Columns grid_points(const Box& box, int per_side) {
  std::vector<QuadratureRule> rules(box.size());
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    const int count = box[axis].is_point() ? 1 : per_side;
    for (int i = 0; i < count; ++i) rules[axis].nodes.push_back(box[axis].evenly((i + 0.5) / count));
    rules[axis].weights.resize(count);
  }
  return tensor_product(rules).points;
}

Cubature cubature(const Box& box, std::int64_t count, RandomStream& random) {
  if (dimension(box) > kMostGaussDimensions) return equal_weight_rule(box, count, random);
  const double per_side = std::pow(static_cast<double>(count), 1.0 / std::max(dimension(box), 1));
  std::vector<QuadratureRule> rules;
  rules.reserve(box.size());
  for (const Interval& side : box) rules.push_back(panel_rule(side, per_side, random));
  return tensor_product(rules);
}

}  // namespace ansatz::detail
