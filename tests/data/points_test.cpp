#include <ansatz/core/quadrature.h>
#include <ansatz/data/geometry/points.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

template <class Integrand>
double integrate(const Box& box, std::int64_t count, const Integrand& f) {
  RandomStream random(3);
  const Cubature rule = cubature(box, count, random);
  double sum = 0;
  for (std::size_t i = 0; i < rule.weights.size(); ++i)
    sum += rule.weights[i] * f(rule.points.front()[i], rule.points.back()[i]);
  return sum;
}

double share_below(const std::vector<double>& values, double bound) {
  return static_cast<double>(std::ranges::count_if(values, [bound](double v) { return v < bound; })) /
         static_cast<double>(values.size());
}

TEST(Quadrature, GaussIsExactToItsDegree) {
  for (int count = 1; count <= 30; ++count) {
    const QuadratureRule rule = gauss_legendre(count, {0, 0.3, 1});
    double sum = 0;
    for (std::size_t i = 0; i < rule.nodes.size(); ++i) sum += rule.weights[i] * std::pow(rule.nodes[i], 2 * count - 1);
    EXPECT_NEAR(sum * 2 * count, 1, 1e-13) << count;
  }
}

TEST(Quadrature, IntegratesOverFiniteAndInfiniteBoxes) {
  const Interval unit = Interval::between(0, 1);
  const Interval line = Interval::between(-INFINITY, INFINITY);
  EXPECT_NEAR(integrate({line}, 600, [](double x, double) { return 1 / (1 + x * x); }), std::numbers::pi, 1e-11);
  EXPECT_NEAR(
      integrate({unit, Interval::between(-INFINITY, 2)}, 40'000, [](double x, double y) { return x * std::exp(y); }),
      std::exp(2) / 2, 1e-9);
  EXPECT_NEAR(integrate(Box(5, Interval::between(0, 2)), 20'000, [](double x, double y) { return x * y; }), 32, 0.05);
}

TEST(Points, StayInTheirBox) {
  const Box box{Interval::between(-1, 3), Interval::between(2, INFINITY), Interval::between(0, 1).part(0.1, 0.1)};
  RandomStream random(4);
  const Columns spread = low_discrepancy_points(box, 500, random);
  for (const Columns& points :
       {spread, uniform_points(box, 500, random), nearby_points(box, spread, 5000, random), grid_points(box, 9)}) {
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      EXPECT_TRUE(
          std::ranges::all_of(points[axis], [&](double y) { return std::isfinite(y) && box[axis].contains(y); }));
    }
  }
}

TEST(Points, HaveTheStatedDensities) {
  const Box half_line{Interval::between(0, INFINITY)};
  RandomStream random(5);
  EXPECT_NEAR(share_below(uniform_points(half_line, 20'000, random)[0], std::sinh(3)), 0.1, 0.01);
  // Independent points would be off by 0.016.
  EXPECT_NEAR(share_below(low_discrepancy_points(half_line, 1000, random)[0], std::sinh(3)),
              std::asinh(6) / std::asinh(60), 0.004);

  const Columns candidates = grid_points({Interval::between(0, 1)}, 100'000);
  EXPECT_NEAR(share_below(choose_points(candidates, candidates[0], 4000, random)[0], 0.5), 0.25, 0.03);
}

}  // namespace
}  // namespace ansatz::detail
