#include <ansatz/solvers/rescale/chebyshev.h>
#include <ansatz/solvers/rescale/line_grid.h>
#include <solvers/plain_matrices.h>

#include <gtest/gtest.h>

#include <cmath>
#include <functional>

namespace ansatz::detail {
namespace {

Dense<double> values_at(const Eigen::VectorXd& points, const std::function<double(double)>& f) {
  return tabulate(points.size(), 1, [&](Index i, Index) { return f(points[i]); });
}

double weighted_sum(const Eigen::VectorXd& weights, const Dense<double>& values) {
  double sum = 0;
  for (Index i = 0; i < weights.size(); ++i) sum += weights[i] * values(i, 0);
  return sum;
}

// A bump with poles at a distance of 1 from the real axis, and its derivatives.
double bump(double z) { return 1 / (1 + z * z); }
double bump_slope(double z) { return -2 * z * std::pow(bump(z), 2); }
double bump_laplacian(double z, int dimension) {
  return (6 * z * z - 2) * std::pow(bump(z), 3) - 2 * (dimension - 1) * std::pow(bump(z), 2);
}

// The largest error of all that an even grid computes.
double even_grid_error(const LineGrid& grid, int dimension) {
  const Dense<double> u = values_at(grid.nodes, bump);
  const LineGrid::Derivatives found = grid.differentiate(u);
  return std::max({largest_difference(found.stretch, values_at(grid.nodes, [](double z) { return z * bump_slope(z); })),
                   largest_difference(found.laplacian,
                                      values_at(grid.nodes, [&](double z) { return bump_laplacian(z, dimension); })),
                   largest_difference(grid.resample(u), values_at(grid.samples, bump)),
                   std::abs(weighted_sum(grid.curvature_at_origin, u) + 2)});
}

TEST(Chebyshev, IsExactForPolynomials) {
  for (const int count : {2, 3, 8, 13}) {
    const Chebyshev basis(count, -0.5, 1);
    const Eigen::VectorXd points{{-0.5, -0.3, 0.25, basis.nodes()[1], 0.999}};
    EXPECT_EQ(basis.nodes()[0], -0.5);
    EXPECT_EQ(basis.nodes()[count - 1], 1);
    for (int degree = 0; degree < count; ++degree) {
      const auto power = [&](double x) { return std::pow(x, degree); };
      const auto slope = [&](double x) { return degree * std::pow(x, std::max(degree - 1, 0)); };
      const Dense<double> u = values_at(basis.nodes(), power);
      EXPECT_LT(largest_difference(times(basis.derivative(), u), values_at(basis.nodes(), slope)), 1e-13);
      EXPECT_LT(largest_difference(times(basis.interpolation(points), u), values_at(points, power)), 1e-14);
    }
  }
}

TEST(Chebyshev, LosesLittleToRoundingOnManyNodes) {
  const Chebyshev basis(400, 0, 2);
  const Dense<double> u = values_at(basis.nodes(), [](double x) { return std::exp(-x); });
  EXPECT_LT(largest_difference(times(basis.derivative(), u),
                               values_at(basis.nodes(), [](double x) { return -std::exp(-x); })),
            1e-10);
}

TEST(LineGrid, TheEvenSpectralOneIsExactToRoundingInAnyDimension) {
  for (const int dimension : {1, 3}) {
    EXPECT_LT(even_grid_error(*even_spectral_grid({100, 1e4, 1.3, dimension}), dimension), 1e-10);
    EXPECT_LT(even_grid_error(*even_spectral_grid({50, 5, 1.3, dimension, true}), dimension), 1e-10);
  }
}

TEST(LineGrid, SplinesConvergeAtSecondOrder) {
  for (const int dimension : {1, 3}) {
    const auto error = [&](int count) {
      return even_grid_error(*even_spline_grid({count, 1e4, 1.3, dimension}), dimension);
    };
    EXPECT_NEAR(error(401) / error(801), 4, 0.05);
  }
}

TEST(LineGrid, TheWholeOneTakesAPeakOffItsCentre) {
  const std::unique_ptr<LineGrid> grid = whole_spectral_grid({241, 1000, 1});
  const auto shifted = [](double z) { return bump(z - 0.3); };
  const Dense<double> u = values_at(grid->nodes, shifted);
  const LineGrid::Derivatives found = grid->differentiate(u);
  EXPECT_EQ(grid->nodes[grid->origin], 0);
  EXPECT_LT(largest_difference(found.slope, values_at(grid->nodes, [](double z) { return bump_slope(z - 0.3); })),
            1e-10);
  EXPECT_LT(largest_difference(found.stretch, values_at(grid->nodes, [](double z) { return z * bump_slope(z - 0.3); })),
            1e-10);
  EXPECT_LT(
      largest_difference(found.laplacian, values_at(grid->nodes, [](double z) { return bump_laplacian(z - 0.3, 1); })),
      1e-10);
  EXPECT_LT(largest_difference(grid->resample(u), values_at(grid->samples, shifted)), 1e-12);
  EXPECT_NEAR(weighted_sum(grid->slope_at_origin, u), bump_slope(-0.3), 1e-10);
  EXPECT_NEAR(weighted_sum(grid->curvature_at_origin, u), bump_laplacian(-0.3, 1), 1e-10);
}

}  // namespace
}  // namespace ansatz::detail
