#include <ansatz/solvers/linalg/spectrum.h>

#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using namespace std::complex_literals;
using ::testing::ElementsAre;

std::vector<std::complex<double>> leading_values(const Spectrum& spectrum) {
  std::vector<std::complex<double>> values(spectrum.leading.size());
  std::ranges::transform(spectrum.leading, values.begin(), &Eigenvalue::value);
  return values;
}

TEST(Spectrum, KeepsWhatTwoResolutionsShareByFallingRealPart) {
  Spectrum spectrum;
  spectrum.add_resolution({-1.0 - 2i, 0.5, 7, -1.0 + 2i}, 0.01);
  EXPECT_TRUE(spectrum.leading.empty());
  spectrum.add_resolution({-1.0 - 2i, 7.1, -1.0 + 2i, 0.501, 30}, 0.01);
  EXPECT_THAT(leading_values(spectrum), ElementsAre(0.501, -1.0 + 2i, -1.0 - 2i));
  EXPECT_NEAR(spectrum.leading[0].error, 0.001, 1e-15);
  EXPECT_THAT(spectrum.rejected, ElementsAre(7.1, 30.0));
  spectrum.keep_leading(1);
  spectrum.keep_leading(2);
  EXPECT_THAT(leading_values(spectrum), ElementsAre(0.501));
}

TEST(Spectrum, CountsAnEigenvalueAsOftenAsBothResolutionsHaveIt) {
  Spectrum spectrum;
  spectrum.add_resolution({2, 2, 1}, 0.01);
  for (int repeat = 0; repeat < 2; ++repeat) spectrum.add_resolution({2, 2, 1, 1 + 0.1 * repeat}, 0.01);
  EXPECT_THAT(leading_values(spectrum), ElementsAre(2.0, 2.0, 1.0));
}

TEST(Spectrum, KeepsTheBestPairWhenRoundingSpoilsTheFinest) {
  Spectrum spectrum;
  for (const double value : {1.005, 1.0001, 1.0, 1.003, 1.5}) spectrum.add_resolution({value}, 0.01);
  EXPECT_THAT(leading_values(spectrum), ElementsAre(1.0));
  EXPECT_NEAR(spectrum.leading[0].error, 1e-4, 1e-15);
}

}  // namespace
}  // namespace ansatz::detail
