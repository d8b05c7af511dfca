#include <ansatz/core/damping.h>
#include <ansatz/core/least_squares.h>
#include <ansatz/core/statistics.h>

#include <gmock/gmock.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using Vector = std::vector<double>;

// a + b x through (0, 1), (1, 3), (2, 4) and (3, 8), so that J'J = [4 6; 6 14] and J'r = [16 35].
NormalEquations line_equations(double unit_of_x = 1) {
  Vector jacobian{1, 1, 1, 1, 0, unit_of_x, 2 * unit_of_x, 3 * unit_of_x};
  NormalEquations equations;
  equations.form(jacobian, Vector{1, 3, 4, 8});
  return equations;
}

TEST(NormalEquations, TheDampedStepFollowsCramersRuleInAnyUnits) {
  for (const double damping : {0.0, 0.3, 50.0}) {
    const double first = 4 * (1 + damping);
    const double second = 14 * (1 + damping);
    const double a = (16 * second - 6 * 35) / (first * second - 36);
    const double b = (35 * first - 6 * 16) / (first * second - 36);
    const Vector left{1 - a, 3 - a - b, 4 - a - 2 * b, 8 - a - 3 * b};
    for (const double unit : {1.0, 1e-100}) {
      NormalEquations equations = line_equations(unit);
      EXPECT_NEAR(equations.solve(damping).value_or(0), (90 - dot(left, left)) / 4, 1e-13);
      EXPECT_THAT(equations.step(), ElementsAre(DoubleNear(a, 1e-13), DoubleNear(b / unit, 1e-13 / unit)));
    }
  }
}

TEST(NormalEquations, AHeldUnknownStays) {
  NormalEquations equations = line_equations();
  ASSERT_TRUE(equations.solve(0, {true, false}));
  EXPECT_THAT(equations.step(), ElementsAre(0, DoubleNear(35.0 / 14, 1e-14)));
}

TEST(NormalEquations, StandardErrorsAreThoseOfARegression) {
  EXPECT_THAT(line_equations().standard_errors(9),
              ElementsAre(DoubleNear(3 * std::sqrt(14.0 / 20), 1e-10), DoubleNear(3 * std::sqrt(4.0 / 20), 1e-10)));
}

TEST(NormalEquations, CopeWithRedundantIdleAndSingularColumns) {
  Vector jacobian{1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 1, std::nan("")};
  NormalEquations equations;
  equations.form(jacobian, Vector{4, 5, 6});
  EXPECT_FALSE(equations.solve(0));
  ASSERT_TRUE(equations.solve(1e-8));
  EXPECT_THAT(equations.step(), ElementsAre(DoubleNear(2, 1e-6), DoubleNear(1, 1e-6), 0, DoubleNear(5, 1e-6)));
  using ::testing::Gt;
  EXPECT_THAT(equations.standard_errors(1), ElementsAre(Gt(1e5), Gt(1e5), HUGE_VAL, DoubleNear(1, 1e-10)));
}

class RosenbrockValley final : public SmallLeastSquares {
 public:
  static Vector residual(const Vector& p) { return {10 * (p[0] * p[0] - p[1]), 1 - p[0]}; }
  static double misfit(const Vector& p) { return dot(residual(p), residual(p)) / 2; }

  NormalEquations& linearize() override {
    ++steps;
    Vector jacobian{-20 * point[0], 1, 10, 0};
    equations_.form(jacobian, residual(point));
    return equations_;
  }

  double try_step(std::span<const double> step, double to_beat) override {
    const Vector trial{point[0] + step[0], point[1] + step[1]};
    const double reached = trial[0] < wall ? misfit(trial) : std::nan("");
    if (reached < to_beat) point = trial;
    return reached;
  }

  Vector point{-1.2, 1};
  double wall = HUGE_VAL;
  int steps = 0;

 private:
  NormalEquations equations_;
};

TEST(Descend, FollowsACurvedValleyToItsEnd) {
  RosenbrockValley valley;
  EXPECT_LT(descend(valley, RosenbrockValley::misfit(valley.point), {.steps = 100}), kRoundingMisfit);
  EXPECT_THAT(valley.point, ::testing::Each(DoubleNear(1, 1e-13)));
  EXPECT_LT(valley.steps, 50);
}

TEST(Descend, KeepsToItsLimitsAndToWhereTheMisfitIsFinite) {
  const auto steps_within = [](const DescentLimits& limits, double wall) {
    RosenbrockValley valley;
    valley.wall = wall;
    const double reached = descend(valley, RosenbrockValley::misfit(valley.point), limits);
    EXPECT_EQ(reached, RosenbrockValley::misfit(valley.point));
    EXPECT_LT(valley.point[0], wall);
    return valley.steps;
  };
  EXPECT_EQ(steps_within({.steps = 3}, HUGE_VAL), 3);
  EXPECT_EQ(steps_within({.steps = 100, .least_gain = 0.999}, HUGE_VAL), 2);
  EXPECT_LT(steps_within({.steps = 1000, .least_gain = 1e-3}, 0), 100);
}

TEST(Damping, GrowsEverFasterAndEasesOnlyAfterAGoodGain) {
  Damping damping({.trials = 3, .growth = 2, .escalation = 3, .easing = 8, .nudge = 2}, 1);
  EXPECT_TRUE(damping.reject());
  EXPECT_TRUE(damping.reject());
  EXPECT_EQ(damping.value(), 12);
  const auto after = [&](double gain, bool laboured) {
    Damping copy = damping;
    copy.accept(gain, 1, laboured);
    return copy;
  };
  EXPECT_EQ(after(0.9, false).value(), 1.5);
  EXPECT_EQ(after(0.9, true).value(), 6);
  EXPECT_EQ(after(0.1, false).value(), 24);
  Damping next = after(0.4, false);
  EXPECT_TRUE(next.reject());
  EXPECT_EQ(next.value(), 24);
  EXPECT_FALSE(damping.reject());
}

TEST(Orthonormalize, KeepsANearlyParallelVectorOrthogonal) {
  const Columns basis{{0.6, 0.8, 0}};
  Vector near{3, 4, 5e-9};
  EXPECT_NEAR(orthonormalize(near, basis), 1e-9, 1e-15);
  EXPECT_NEAR(dot(near, basis[0]), 0, 1e-15);
  EXPECT_NEAR(near[2], 1, 1e-12);
  Vector parallel{3, 4, 0};
  EXPECT_EQ(orthonormalize(parallel, basis), 0);
  EXPECT_THAT(parallel, ::testing::Each(0));
}

}  // namespace
}  // namespace ansatz::detail
