// The normal form, the identities and the notation must keep a formula's values.
#include <ansatz/core/error.h>
#include <ansatz/models/symbolic/rewrites.h>
#include <models/symbolic/formulas.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <numbers>

namespace ansatz::detail::algebra {
namespace {

class Rewriting : public ::testing::Test {
 protected:
  /// The formula's values, with NaN where rounding could move them much, as near a pole.
  static std::vector<double> stable_values(const std::string& text, const Columns& points) {
    Columns moved = points;
    for (std::size_t k = 0; k < moved.size(); ++k) {
      for (double& value : moved[k]) value *= 1 + 1e-12 * static_cast<double>(k * k + 1);
    }
    std::vector<double> values = values_of(text, points);
    const std::vector<double> nearby = values_of(text, moved);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!(std::abs(values[i]) < 1e4 && std::abs(nearby[i] - values[i]) < 1e-9)) values[i] = std::nan("");
    }
    return values;
  }

  /// Wherever the expected values are known; or, if `partly`, wherever the tree is defined too.
  static bool has_values(const Tree& tree, const Columns& points, const std::vector<double>& expected,
                         bool partly = false) {
    const std::vector<double> values = values_of(write_tree(tree, kXyz), points);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::isnan(expected[i]) || (partly && !std::isfinite(values[i]))) continue;
      if (!(std::abs(values[i] - expected[i]) < 1e-7 * (1 + std::abs(expected[i])))) return false;
    }
    return true;
  }

  /// Nothing for a formula with a part that is nowhere finite, such as log(-1).
  std::optional<Tree> random_tree(int seed, const Sample& rows) {
    RandomStream random(seed, "formula");
    text = random_formula(random, 2 + seed % 3);
    try {
      expected = stable_values(text, rows.x);
    } catch (const InputError&) {
      return std::nullopt;
    }
    const Tree tree = canonical(text, rows.domain);
    const bool is_known = std::ranges::any_of(expected, [](double value) { return !std::isnan(value); });
    return is_known && is_finite(tree) ? std::optional(tree) : std::nullopt;
  }

  [[nodiscard]] std::string normal_form(const std::string& formula) const {
    return write_tree(canonical(formula, sample.domain), kXyz);
  }

  Sample sample{rows_of("x", 16), 16};
  std::string text;
  std::vector<double> expected;
};

TEST_F(Rewriting, TheNormalFormAndItsTextKeepTheValuesOfRandomFormulas) {
  int checked = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    std::optional<Tree> tree = random_tree(seed, sample);
    if (!tree) continue;
    ++checked;
    EXPECT_TRUE(has_values(*tree, sample.x, expected)) << text << " became " << write_tree(*tree, kXyz);
    release(*tree);
    normalize(*tree, sample.domain);
    EXPECT_TRUE(has_values(*tree, sample.x, expected)) << text << " then became " << write_tree(*tree, kXyz);
  }
  EXPECT_GT(checked, 2400);
}

TEST_F(Rewriting, EqualFormulasHaveOneNormalForm) {
  const std::vector<std::pair<std::string, std::string>> pairs{{"y*x + x*y", "2*x*y"},
                                                               {"(x + z) - (z - y)", "y + x"},
                                                               {"exp(x)*exp(y)/exp(x)", "exp(y)"},
                                                               {"exp(2*log(x) + z)", "x^2*exp(z)"},
                                                               {"sqrt(4*x^2*y)", "2*x*sqrt(y)"},
                                                               {"sin(-z)*cos(-x)", "-cos(x)*sin(z)"},
                                                               {"sin(z + pi/2)", "cos(z)"},
                                                               {"(2*x + 6*y)^2/4", "(3*y + x)^2"}};
  for (const auto& [left, right] : pairs) EXPECT_EQ(normal_form(left), normal_form(right)) << left;
}

TEST_F(Rewriting, ARootKeepsTheSignOfAVariableThatHasBoth) {
  EXPECT_EQ(normal_form("sqrt(x^2)"), "x");
  EXPECT_EQ(normal_form("sqrt(z^2)"), "sqrt(z^2)");
}

TEST_F(Rewriting, AFirstArgumentMayVanish) { EXPECT_EQ(normal_form("max(x - x, z)"), "max(0, z)"); }

TEST_F(Rewriting, AShapeIgnoresOrderAndCoefficientsButNotPowers) {
  const auto shape = [&](const char* formula) { return shape_of(canonical(formula, sample.domain)); };
  EXPECT_EQ(shape("2*x*sin(3*z) + y"), shape("5*y - sin(z)*x"));
  EXPECT_NE(shape("x^2*y"), shape("x*y^2"));
  EXPECT_NE(shape("sin(x) + cos(y)"), shape("cos(x) + sin(y)"));
}

// Identities of roots and logarithms hold for positive variables. Those that merge numbers which are only nearly equal
// change the values, and random numbers are seldom so close.
TEST_F(Rewriting, RearrangementsOfRandomFormulasKeepTheirValues) {
  const Sample positive(rows_of("x", 16, 0, 0.5), 16);
  int checked = 0;
  for (int seed = 0; seed < 1500; ++seed) {
    const std::optional<Tree> tree = random_tree(seed, positive);
    if (!tree) continue;
    for (Tree& other : rearrangements(*tree)) {
      normalize(other, positive.domain);
      if (!is_finite(other)) continue;
      ++checked;
      EXPECT_TRUE(has_values(other, positive.x, expected, true))
          << write_tree(*tree, kXyz) << " became " << write_tree(other, kXyz);
    }
  }
  EXPECT_GT(checked, 700);
}

TEST_F(Rewriting, EachIdentityIsOfferedAndHolds) {
  const std::vector<std::pair<std::string, std::string>> identities{{"(x + y)^2", "x^2 + 2*x*y + y^2"},
                                                                    {"x*z + y*z", "z*(x + y)"},
                                                                    {"x^2 + 2*x*y + z", "(x + y)^2 - y^2 + z"},
                                                                    {"x/(y + z) + 1", "(x + y + z)/(y + z)"},
                                                                    {"log(x) - 2*log(y)", "log(x/y^2)"},
                                                                    {"log(x*y)", "log(x) + log(y)"},
                                                                    {"sin(z)/cos(z)", "tan(z)"},
                                                                    {"1 - cos(z)", "2*sin(z/2)^2"},
                                                                    {"1 - sin(z)^2", "cos(z)^2"},
                                                                    {"1 + tanh(z)", "2/(1 + exp(-2*z))"}};
  for (const auto& [from, to] : identities) {
    const std::uint64_t shape = shape_of(canonical(to, sample.domain));
    const auto is_wanted = [&, &law = from](Tree tree) {
      normalize(tree, sample.domain);
      return shape_of(tree) == shape && has_values(tree, sample.x, values_of(law, sample.x));
    };
    EXPECT_TRUE(std::ranges::any_of(rearrangements(canonical(from, sample.domain)), is_wanted)) << from;
  }
}

TEST_F(Rewriting, ReductionsDropATermStraightenAFunctionAndRoundAPower) {
  Fitter fitter(sample);
  const auto offers = [&](const char* from, const char* to) {
    return std::ranges::any_of(reductions(canonical(from, sample.domain), fitter), [&](Tree tree) {
      normalize(tree, sample.domain);
      return rms_difference(values_of(write_tree(tree, kXyz), sample.x), values_of(to, sample.x)) < 1e-8;
    });
  };
  EXPECT_TRUE(offers("x + sin(y) + z", "x + z"));
  EXPECT_TRUE(offers("1e5*sin(1e-5*z)", "z"));
  EXPECT_TRUE(offers("x^1.43*y", "x^1.5*y"));
  EXPECT_FALSE(offers("x + sin(y) + z", "z"));
}

TEST_F(Rewriting, NumbersAreWrittenAsPeopleWriteThem) {
  for (const char* formula : {"x*y/(4*pi*z^2)", "2*x/3", "exp(-z^2/2)/sqrt(2*pi)", "0.35*x", "y - x", "x^(1/3)",
                              "1.2345*(x + y)", "pi^2*x/6", "1e-07*x"})
    EXPECT_EQ(normal_form(formula), formula);
  const std::vector<std::string> names{"pi"};
  EXPECT_EQ(write_tree(sum({term(std::numbers::pi, {variable(0)})}), names), "3.141592653589793*pi");
}

TEST(Notation, CountsWordsAndFittedConstants) {
  const auto count = [](const char* text) { return std::pair(count_words(text).words, count_words(text).constants); };
  EXPECT_EQ(count("rate-1"), std::pair(2, 0));
  EXPECT_EQ(count("1.5e-07*x_1 + 2E+3"), std::pair(3, 1));
  EXPECT_EQ(count("sin(0.25*θ)^2/3.14159"), std::pair(5, 1));
}

TEST(Notation, ASimpleNumberMustBeCloserThanChance) {
  EXPECT_EQ(simple_number_near(-0.6668, 1e-3), -2.0 / 3);
  EXPECT_EQ(simple_number_near(1.02, 0.3), 1);
  EXPECT_DOUBLE_EQ(simple_number_near(0.0795775, 1e-6).value_or(0), 1 / (4 * std::numbers::pi));
  EXPECT_DOUBLE_EQ(simple_number_near(17.0 / 19, 1e-9).value_or(0), 17.0 / 19);
  EXPECT_FALSE(simple_number_near(17.0 / 19, 1e-2));
  EXPECT_FALSE(simple_number_near(std::numbers::egamma, 1e-9));
}

}  // namespace
}  // namespace ansatz::detail::algebra
