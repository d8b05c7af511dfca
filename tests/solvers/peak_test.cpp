#include <ansatz/solvers/rescale/peak.h>

#include <support/errors.h>

#include <gmock/gmock.h>

#include <cmath>

namespace ansatz::detail {
namespace {

TEST(Peak, HasItsCurvatureAtAnyHeightAndWidth) {
  for (const double height : {1e-30, -2.0, 1e30}) {
    for (const double width : {1e-6, 0.7, 1e6}) {
      const Peak peak = find_peak({.initial = [=](double x, double) { return height / std::cosh(x / width); }});
      EXPECT_TRUE(peak.is_even);
      EXPECT_EQ(peak.value, height);
      EXPECT_NEAR(peak.sharpness[0] * width * width, 1, 1e-9) << height << ", " << width;
    }
  }
}

TEST(Peak, HasACurvatureForEachCoordinate) {
  const Peak peak = find_peak({.initial = [](double x, double y) { return std::exp(-3 * x * x) / (1 + y * y / 50); },
                               .coordinates = {"x", "y"}});
  EXPECT_NEAR(peak.sharpness[0], 6, 1e-8);
  EXPECT_NEAR(peak.sharpness[1], 0.04, 1e-10);
}

// With a = exp(-z^2 + i k z), -Re(a_xx/a) is 2 + k^2 at z = 0.
TEST(Peak, OfAWavePacketIsFoundAnywhereBesideALowerOne) {
  for (const double centre : {-40.0, 1e-3, 2.5}) {
    const auto packets = [=](double x, double) {
      const double z = x - centre;
      return std::polar(std::exp(-z * z), 1.5 * z + 1) + 0.8 * std::exp(-std::pow(z - 9, 2));
    };
    const Peak peak = find_peak({.initial = packets, .complex = true});
    EXPECT_FALSE(peak.is_even);
    EXPECT_NEAR(peak.centre, centre, 1e-10);
    EXPECT_NEAR(std::abs(peak.value - std::polar(1.0, 1.0)), 0, 1e-9);
    EXPECT_NEAR(peak.sharpness[0], 4.25, 1e-8);
  }
}

TEST(Peak, SaysWhyThereIsNone) {
  using ::testing::HasSubstr;
  const auto refusal = [](double (*data)(double)) {
    return testing::input_error_of(
        [&] { return find_peak({.initial = [&](double x, double) { return data(x); }, .complex = true}); });
  };
  EXPECT_THAT(refusal([](double) { return 0.0; }), HasSubstr("are zero"));
  EXPECT_THAT(refusal([](double) { return 2.0; }), HasSubstr("do not vary"));
  EXPECT_THAT(refusal([](double x) { return 1 + x; }), HasSubstr("grow at infinity"));
  EXPECT_THAT(refusal([](double x) { return std::sqrt(1 - x * x); }), HasSubstr("not finite"));
  EXPECT_THAT(refusal([](double x) { return std::exp(-std::pow(x, 6)); }), HasSubstr("degenerate"));
  EXPECT_THAT(refusal([](double x) { return std::exp(-std::pow(std::abs(x), 1.5)); }), HasSubstr("not smooth"));
}

}  // namespace
}  // namespace ansatz::detail
