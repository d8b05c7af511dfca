#include <ansatz/trainers/optimizer_options.h>

#include <gmock/gmock.h>
#include <support/errors.h>

#include <cmath>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

namespace ansatz {
namespace {

using Schedule = AdamOptions::Schedule;

TEST(Schedule, WarmsUpAndThenFallsToItsFinalRate) {
  const double cosine = 0.0625 + 0.9375 * (2 + std::numbers::sqrt2) / 4;
  for (const auto& [schedule, after_a_quarter] :
       {std::pair{Schedule::kLinear, 0.765625}, {Schedule::kExponential, 0.5}, {Schedule::kCosine, cosine}}) {
    const AdamOptions options{.rate = 2, .schedule = schedule, .warmup = 10, .horizon = 110, .final_factor = 0.0625};
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 0), 0.2);
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 9), 2);
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 10), 2);
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 35), 2 * after_a_quarter);
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 110), 0.125);
    EXPECT_DOUBLE_EQ(scheduled_rate(options, 5000), 0.125);
  }
  EXPECT_EQ(scheduled_rate({.rate = 2}, 5000), 2);
}

TEST(Options, AnErrorNamesTheOptionAndItsValue) {
  const std::vector<std::pair<OptimizerOptions, std::string>> cases{
      {AdamOptions{.rate = 0}, "`rate` is 0"},
      {AdamOptions{.rate = std::nan("")}, "`rate` is nan"},
      {AdamOptions{.beta1 = 1}, "`beta1` is 1"},
      {AdamOptions{.beta2 = -0.5}, "`beta2` is -0.5"},
      {AdamOptions{.epsilon = 0}, "`epsilon` is 0"},
      {AdamOptions{.weight_decay = -1}, "`weight_decay` is -1"},
      {AdamOptions{.warmup = -1}, "`warmup` is -1"},
      {AdamOptions{.schedule = Schedule::kCosine, .warmup = 5, .horizon = 5}, "`horizon` is 5"},
      {AdamOptions{.schedule = Schedule::kExponential, .final_factor = 0}, "`final_factor` is 0"},
      {LbfgsOptions{.history = 0}, "`history` is 0"},
      {LbfgsOptions{.line_search = {.decrease = 0.6}}, "`line_search.decrease` is 0.6"},
      {BroydenOptions{.line_search = {.curvature = 1}}, "`line_search.curvature` is 1"},
      {BroydenOptions{.line_search = {.evaluations = 0}}, "`line_search.evaluations` is 0"},
      {LevenbergMarquardtOptions{.damping = -1}, "`damping` is -1"}};
  for (const auto& bad : cases) {
    EXPECT_THAT(testing::input_error_of([&] { validate(bad.first); }), ::testing::HasSubstr(bad.second));
  }
  EXPECT_THROW(validate(StoppingRule{.steps = -1}), InputError);
  EXPECT_THROW(validate(StoppingRule{.seconds = -1}), InputError);
  EXPECT_THROW(validate(StoppingRule{.tolerance = std::nan("")}), InputError);
}

TEST(Options, ADenseMethodNeedsHalfAMatrix) { EXPECT_NEAR(optimizer_memory(BroydenOptions{}, 10'000), 4e8, 4e6); }

}  // namespace
}  // namespace ansatz
