#include <ansatz/models/symbolic/polish.h>
#include <models/symbolic/formulas.h>

#include <gmock/gmock.h>

namespace ansatz::detail::algebra {
namespace {

TEST(Polish, RoundsToFractionsRootsAndMultiplesOfPi) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"0.08*x^1.02*y^(-1.97)", "x/(4*pi*y^2)"},
      {"0.4*exp(-0.49*z^2)", "exp(-z^2/2)/sqrt(2*pi)"},
      {"0.67*x + 1.01*sin(3.1*z + 0.02) + 0.001", "2*x/3 + sin(pi*z)"},
      {"1.1*(0.9*x^2 + y^2)^0.52", "sqrt(x^2 + y^2)"}};
  for (const auto& [rough, law] : cases) {
    for (const double noise : {0.0, 1e-4}) EXPECT_EQ(polish(rough, rows_of(law, 300, noise)).text, law) << noise;
  }
}

TEST(Polish, FindsTheShortFormOfAnExpandedOne) {
  for (const auto& [longer, law] : {std::pair{"x^2 + 2*x*y + y^2", "(x + y)^2"},
                                    {"((x + y)^2 - (x - y)^2)/4", "x*y"},
                                    {"exp(log(x) - log(y))", "x/y"},
                                    {"sin(z)/cos(z)", "tan(z)"}})
    EXPECT_EQ(polish(longer, rows_of(law, 200)).text, law);
}

TEST(Polish, KeepsASmallTermExactlyIfTheNoiseLetsItShow) {
  const std::string law = "x + 0.001*z";
  EXPECT_THAT(polish(law, rows_of(law, 400, 1e-4)).text, ::testing::HasSubstr("z"));
  EXPECT_EQ(polish(law, rows_of(law, 400, 0.1)).text, "x");
}

TEST(Polish, GivesAConstantThatIsNotSimpleItsSignificantDigits) {
  const std::string law = "6.67430151*x";
  EXPECT_EQ(polish("6*x", rows_of(law, 400)).text, law);
  EXPECT_THAT(polish("6*x", rows_of(law, 400, 1e-3)).text, ::testing::MatchesRegex(R"(6\.674[0-9]{1,2}\*x)"));
}

TEST(Polish, ReportsTheSizeAndErrorOfItsText) {
  const FormulaData data = rows_of("x*sin(z)", 300, 0.01);
  const FittedFormula result = polish("1.1*x*sin(0.9*z)", data);
  EXPECT_EQ(result.size, 3);
  EXPECT_DOUBLE_EQ(result.error, rms_difference(values_of("x*sin(z)", data.x), data.y));
  EXPECT_EQ(polish("log(z)", data).error, kInfinity);
}

TEST(Polish, NeverSpoilsARandomFormulaThatIsExact) {
  int checked = 0;
  for (int seed = 0; seed < 120; ++seed) {
    RandomStream random(seed, "formula");
    const std::string law = random_formula(random, 3);
    const FormulaData data = rows_of(law, 100);
    if (!std::isnormal(root_mean_square(data.y))) continue;
    ++checked;
    const std::string text = polish(law, data).text;
    EXPECT_LT(rms_difference(values_of(text, data.x), data.y), 1e-12 * root_mean_square(data.y)) << law << ": " << text;
  }
  EXPECT_GT(checked, 60);
}

}  // namespace
}  // namespace ansatz::detail::algebra
