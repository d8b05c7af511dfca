#include <ansatz/core/statistics.h>

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

using Numbers = std::vector<double>;

TEST(Statistics, HoldAtEveryScale) {
  for (const double unit : {1.0, 1e-300, 1e300}) {
    Numbers values{2, 4, 4, 4, 5, 5, 7, 9};
    for (double& value : values) value *= unit;
    EXPECT_DOUBLE_EQ(mean_of(values), 5 * unit);
    EXPECT_DOUBLE_EQ(deviation_of(values), 2 * unit);
    EXPECT_DOUBLE_EQ(root_mean_square(values), std::sqrt(29) * unit);
    EXPECT_DOUBLE_EQ(rms_difference(values, Numbers(8, 4 * unit)), std::sqrt(5) * unit);
  }
}

TEST(Statistics, EqualValuesHaveNoDeviationAndANanIsNotHidden) {
  EXPECT_EQ(mean_of(Numbers(49, 0.1)), 0.1);
  EXPECT_EQ(deviation_of(Numbers(49, 0.1)), 0);
  EXPECT_TRUE(std::isinf(root_mean_square(Numbers{1, std::nan(""), 2})));
}

TEST(Statistics, QuantilesAreValuesInOrder) {
  const Numbers values{9, 0, 7, 2, 5, 4, 3, 6, 1, 8};
  EXPECT_EQ(quantile_of(values, 0), 0);
  EXPECT_EQ(quantile_of(values, 0.35), 3);
  EXPECT_EQ(quantile_of(values, 0.99), 9);
  EXPECT_EQ(median_of(values), 5);
}

TEST(Statistics, DotSumsSquaresOfEveryLength) {
  for (int n = 0; n < 20; ++n) {
    Numbers values(n);
    std::iota(values.begin(), values.end(), 1);
    EXPECT_EQ(dot(values, values), n * (n + 1) * (2 * n + 1) / 6);
  }
}

TEST(Statistics, FitsALineOrSaysThatThereIsNone) {
  const LineFit line = fit_line(Numbers{0, 1, 2}, Numbers{0, 3, 3});
  EXPECT_DOUBLE_EQ(line.slope, 1.5);
  EXPECT_DOUBLE_EQ(line.offset, 0.5);
  EXPECT_DOUBLE_EQ(line.misfit, std::sqrt(0.5));
  const LineFit level = fit_line(Numbers{4, 4, 4}, Numbers{0, 3, 3});
  EXPECT_EQ(level.slope, 0);
  EXPECT_DOUBLE_EQ(level.offset, 2);
  EXPECT_TRUE(std::isinf(level.misfit));
}

}  // namespace
}  // namespace ansatz::detail
