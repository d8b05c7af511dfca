#include <ansatz/solvers/rescale/radau.h>

#include <ansatz/core/error.h>

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using Eigen::VectorXd;

// It accepts every step, so that the limits alone set their lengths. Newton's method is exact on a linear equation.
constexpr double kAnyError = 1e6;

int steps_until(Radau& radau, double end) {
  int steps = 0;
  while (radau.time() < end && radau.step(end)) ++steps;
  EXPECT_EQ(radau.time(), end);
  return steps;
}

TEST(Radau, ConvergesAtFifthOrder) {
  const auto error = [](int steps) {
    Radau radau({[](const VectorXd& y) { return VectorXd{{-y[1], y[0]}}; }}, VectorXd{{1.0, 0.0}}, kAnyError);
    for (int k = 1; k <= steps; ++k) radau.advance(10.0 * k / steps);
    return std::hypot(radau.state()[0] - std::cos(10), radau.state()[1] - std::sin(10));
  };
  EXPECT_NEAR(std::log2(error(50) / error(100)), 5, 0.05);
}

TEST(Radau, MultipliesByThePadeApproximantOfTheExponential) {
  for (const double z : {0.7, -1.0, -30.0, -300.0}) {
    Radau radau(
        {[z](const VectorXd& y) { return VectorXd{{z * y[0]}}; }, [z](const VectorXd&) { return Dense<double>{{z}}; }},
        VectorXd{{1.0}}, kAnyError);
    radau.advance(1);
    const double before = radau.state()[0];
    ASSERT_EQ(steps_until(radau, 2), 1);
    const double pade = (1 + 2 * z / 5 + z * z / 20) / (1 - 3 * z / 5 + 3 * z * z / 20 - z * z * z / 60);
    EXPECT_NEAR(radau.state()[0] / before / pade, 1, 1e-8) << z;
  }
}

TEST(Radau, MeetsItsToleranceOnAnEccentricOrbit) {
  const auto kepler = [](const VectorXd& y) {
    const double cube = std::pow(std::hypot(y[0], y[1]), 3);
    return VectorXd{{y[2], y[3], -y[0] / cube, -y[1] / cube}};
  };
  for (const double tolerance : {1e-5, 1e-8, 1e-11}) {
    Radau radau({kepler}, VectorXd{{0.4, 0.0, 0.0, 2.0}}, tolerance);
    radau.advance(2 * std::numbers::pi);
    EXPECT_LT(std::hypot(radau.state()[0] - 0.4, radau.state()[1]), 100 * tolerance) << tolerance;
  }
}

// Prothero and Robinson's y' = -k (y - sin t) + cos t. An explicit method would need millions of steps.
TEST(Radau, FollowsAStiffSolutionInLongSteps) {
  const auto rate = [](const VectorXd& y) { return VectorXd{{-1e6 * (y[0] - std::sin(y[1])) + std::cos(y[1]), 1.0}}; };
  Radau radau({rate}, VectorXd{{1.0, 0.0}}, 1e-9);
  radau.advance(2e-6);
  EXPECT_NEAR(radau.state()[0], std::sin(2e-6) + std::exp(-2), 1e-9);
  EXPECT_LT(steps_until(radau, 10), 500);
  EXPECT_NEAR(radau.state()[0], std::sin(10), 1e-8);
}

TEST(Radau, KeepsTheMassOfRobertsonsReactions) {
  const auto rate = [](const VectorXd& y) {
    const double first = 0.04 * y[0] - 1e4 * y[1] * y[2];
    const double second = 3e7 * y[1] * y[1];
    return VectorXd{{-first, first - second, second}};
  };
  Radau radau({.rate = rate, .sizes = [](const VectorXd&) { return VectorXd{{1.0, 1e-5, 1.0}}; }},
              VectorXd{{1.0, 0.0, 0.0}}, 1e-9);
  radau.advance(40);
  EXPECT_NEAR(radau.state()[0], 0.7158270687, 1e-8);
  EXPECT_NEAR(radau.state()[0] + radau.state()[1] + radau.state()[2], 1, 1e-14);
}

TEST(Radau, StopsAtABlowup) {
  Radau radau({[](const VectorXd& y) { return VectorXd{{y[0] * y[0]}}; }}, VectorXd{{1.0}}, 1e-8);
  EXPECT_THROW(radau.advance(2), Error);
  EXPECT_NEAR(radau.time(), 1, 1e-6);
}

}  // namespace
}  // namespace ansatz::detail
