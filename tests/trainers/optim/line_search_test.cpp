#include <ansatz/core/random.h>
#include <ansatz/trainers/optim/line_search.h>

#include <gtest/gtest.h>

#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

TEST(WolfeSearch, MeetsTheConditionsAtEveryScale) {
  RandomStream random(1);
  for (int round = 0; round < 2000; ++round) {
    // A parabola with ripples and a quartic wall, which falls at 0.
    const double height = std::pow(10.0, random.uniform(-200, 200));
    const double length = std::pow(10.0, random.uniform(-20, 20));
    const double offset = random.uniform(-5, 5);
    const double ripple = random.uniform(0, 1);
    const double frequency = random.uniform(1, 20);
    const double wall = random.uniform(0, 3);
    const auto line = [&](double step) {
      const double t = step / length;
      return LinePoint{
          step, height * (offset + t * t - t - ripple * std::sin(frequency * t) + wall * std::pow(t, 4)),
          height / length * (2 * t - 1 - ripple * frequency * std::cos(frequency * t) + 4 * wall * t * t * t)};
    };
    const LineSearchOptions options{.curvature = round % 2 == 0 ? 0.9 : 0.1};
    const LinePoint start = line(0);
    const LinePoint found = wolfe_search(line, start, length * std::pow(10.0, random.uniform(-8, 8)), 0, options);
    ASSERT_GT(found.step, 0) << round;
    ASSERT_LE(found.value, start.value + options.decrease * found.step * start.slope) << round;
    ASSERT_LE(std::abs(found.slope), -options.curvature * start.slope) << round;
  }
}

TEST(WolfeSearch, InterpolatesACubicExactly) {
  int calls = 0;
  const auto line = [&](double t) {
    ++calls;
    return LinePoint{t, t * t * t - 3 * t, 3 * t * t - 3};
  };
  EXPECT_NEAR(wolfe_search(line, {0, 0, -3}, 4, 0, {}).step, 1, 1e-14);
  EXPECT_EQ(calls, 2);
}

TEST(WolfeSearch, BacksAwayFromValuesThatAreNotFinite) {
  using Limits = std::numeric_limits<double>;
  for (const double bad : {Limits::quiet_NaN(), Limits::infinity(), -Limits::infinity()}) {
    const auto line = [&](double t) { return LinePoint{t, t > 1.5 ? bad : t * t - 2 * t, 2 * t - 2}; };
    EXPECT_NEAR(wolfe_search(line, line(0), 3e6, 0, {.curvature = 0.1}).step, 1, 0.1);
  }
}

TEST(WolfeSearch, GoesBySlopesWhereValuesAreRounding) {
  const auto line = [](double t) { return LinePoint{t, -1 + 1e-20 * (t * t - 2 * t), 2e-20 * (t - 1)}; };
  EXPECT_EQ(wolfe_search(line, line(0), 5, 0, {}).step, 0);
  EXPECT_NEAR(wolfe_search(line, line(0), 5, 1e-12, {}).step, 1, 1e-12);
}

TEST(WolfeSearch, SettlesForALowerPointWhenNoneIsFlat) {
  const auto kink = [](double t) { return LinePoint{t, std::abs(t - 1), t < 1 ? -1.0 : 1.0}; };
  EXPECT_NEAR(wolfe_search(kink, kink(0), 0.3, 0, {}).step, 1, 1e-3);
}

}  // namespace
}  // namespace ansatz::detail
