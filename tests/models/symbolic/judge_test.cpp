#include <ansatz/models/symbolic/judge.h>
#include <models/symbolic/formulas.h>

#include <gmock/gmock.h>

namespace ansatz::detail::algebra {
namespace {

// With its constants fitted.
double length_of(const std::string& formula, const Sample& sample) {
  Tree tree = canonical(formula, sample.domain);
  const double misfit = Fitter(sample).fit(tree, {.steps = 20, .least_gain = 1e-6});
  return description_length(misfit, complexity(tree), static_cast<double>(sample.rows()));
}

TEST(Judge, PrefersTheLawToAnOverfitAndToAnUnderfit) {
  for (int seed = 0; seed < 20; ++seed) {
    const Sample sample(rows_of("2*x + 0.1*z^2", 200, 0.1, -2, seed), 200);
    const double law = length_of("x + z^2", sample);
    for (const char* rival : {"x", "x + z^2 + y", "x + z^2 + z^3 + x*y + sin(y) + 1"})
      EXPECT_LT(law, length_of(rival, sample)) << rival << ", seed " << seed;
  }
}

TEST(Judge, RoundingBuysNothing) {
  EXPECT_LT(description_length(1e-29, 3, 1000), description_length(0, 4, 1000));
  EXPECT_TRUE(is_exact(1e-4, 1e9));
  EXPECT_FALSE(is_exact(1e-15, 1e-9));
  EXPECT_TRUE(is_no_worse(1e-15, 0, 1.1, 1));
  EXPECT_TRUE(is_no_worse(1.05, 1, 1.1, 1));
  EXPECT_FALSE(is_no_worse(1.15, 1, 1.1, 1));
  EXPECT_FALSE(is_no_worse(std::nan(""), 1, 1.1, 1));
}

TEST(Judge, AUnitOfComplexityCostsTheGainAskedFor) {
  const double rows = rows_for_gain(std::log(3));
  EXPECT_NEAR(description_length(9, 5, rows), description_length(1, 6, rows), 1e-12);
}

TEST(Judge, TellsRelativeNoiseFromAdditiveNoise) {
  const std::vector<double> f = rows_of("exp(2*z)", 2000).y;
  const std::vector<double> additive = rows_of("0", 2000, 0.01, -2, 1).y;
  EXPECT_GT(likeliest_noise(f, additive).floor, 100);
  EXPECT_EQ(likeliest_noise(f, additive).error, root_mean_square(additive));

  std::vector<double> relative = additive;
  double logs = 0;
  for (std::size_t i = 0; i < f.size(); ++i) {
    relative[i] *= f[i];
    logs += std::log(f[i]) / 2000;
  }
  EXPECT_LT(likeliest_noise(f, relative).floor, 0.01);
  // The entropy of such noise is that of additive noise at the geometric mean of its deviations.
  EXPECT_NEAR(likeliest_noise(f, relative).error / (0.01 * std::exp(logs)), 1, 0.05);
}

TEST(Judge, TellsNoiseFromASmoothErrorOfTheSameSize) {
  for (int seed = 0; seed < 10; ++seed) {
    const FormulaData noise = rows_of("0", 400, 1, -2, seed);
    const NoiseTest test(noise.x, 400);
    EXPECT_TRUE(test.passes(noise.y));
    EXPECT_FALSE(test.passes(rows_of("1.5*sin(2*z + x)", 400, 0.5, -2, seed).y));
  }
}

TEST(Judge, RowsEnteredTwiceAreStillNoise) {
  FormulaData data = rows_of("0", 200, 1);
  append(data.x, Columns(data.x));
  const std::vector<double> once = data.y;
  data.y.insert(data.y.end(), once.begin(), once.end());
  EXPECT_TRUE(NoiseTest(data.x, 400).passes(data.y));
}

}  // namespace
}  // namespace ansatz::detail::algebra
