#include <ansatz/core/error.h>
#include <models/symbolic/formulas.h>

#include <gmock/gmock.h>

namespace ansatz::detail::algebra {
namespace {

constexpr DescentLimits kToTheEnd{.steps = 100, .least_gain = 1e-6};

TEST(Fitter, ValuesAndDerivativesAreThoseOfTheWrittenFormula) {
  const Sample sample(rows_of("x + y", 12), 12);
  Fitter fitter(sample);
  int checked = 0;
  for (int seed = 0; seed < 600; ++seed) {
    RandomStream random(seed, "formula");
    const std::string text = random_formula(random, 3);
    Tree tree = canonical(text, sample.domain);
    // Large values would drown the differences, and a kink would spoil them.
    if (!is_finite(tree) || !(fitter.inspect(tree) < 1e3) || text.find("max") != std::string::npos) continue;
    EXPECT_LT(rms_difference(fitter.values(0), values_of(write_tree(tree, kXyz), sample.x)), 1e-9) << text;
    for (std::size_t k = 0; k < fitter.unknowns().size(); ++k, ++checked) {
      const auto moved_by = [&](double step) {
        Tree moved = tree;
        nodes_of(moved)[fitter.unknowns()[k]]->number += step;
        return values_of(write_tree(moved, kXyz), sample.x);
      };
      constexpr double kStep = 1e-7;
      std::vector<double> slope = moved_by(kStep);
      const std::vector<double> behind = moved_by(-kStep);
      for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = sample.weight[i] * (slope[i] - behind[i]) / (2 * kStep);
      EXPECT_LT(rms_difference(fitter.derivative(k), slope), 1e-5 * (1 + root_mean_square(fitter.derivative(k))))
          << write_tree(tree, kXyz) << ", unknown " << k;
    }
  }
  EXPECT_GT(checked, 800);
}

TEST(Fitter, RecoversConstantsFromARoughStart) {
  const std::vector<std::pair<std::string, std::string>> fits{{"1e-9*x^1.1*y^(-0.3)", "4.2e7*x^1.7*y^(-0.6)"},
                                                              {"sin(2*z + 0.1) + x", "0.8*sin(2.3*z + 0.4) - 3*x"},
                                                              {"exp(-z^2)/(1 + x)", "5*exp(-0.3*z^2)/(1 + 2.7*x)"},
                                                              {"besselj0(2*x)", "1.3*besselj0(2.4*x)"},
                                                              {"(x + y)^0.3", "(x + 3.1*y)^0.83"}};
  for (const auto& [start, law] : fits) {
    const Sample sample(rows_of(law, 60), 60);
    Tree tree = canonical(start, sample.domain);
    EXPECT_LT(Fitter(sample).fit(tree, kToTheEnd), kRoundingMisfit) << law;
    const FormulaData fresh = rows_of(law, 20, 0, -3, 1);
    EXPECT_LT(rms_difference(values_of(write_tree(tree, kXyz), fresh.x), fresh.y), 1e-12 * root_mean_square(fresh.y));
  }
}

TEST(Fitter, ALinesConstantsAndErrorsAreTheTextbooks) {
  const FormulaData data = rows_of("3*x + 2", 200, 0.1);
  const Sample sample(data, 200);
  Fitter fitter(sample);
  Tree tree = sum({term(1, {variable(0)}), term(1)});
  fitter.fit(tree, kToTheEnd);
  const LineFit line = fit_line(data.x[0], data.y);
  EXPECT_NEAR(tree.parts[0].number, line.slope, 1e-8);
  EXPECT_NEAR(tree.parts[1].number, line.offset, 1e-8);
  const std::vector<double> errors = fitter.standard_errors(fitter.inspect(tree));
  const double slope_error = line.misfit / (line.deviation * std::sqrt(200));
  EXPECT_NEAR(errors[0], slope_error, 1e-10);
  EXPECT_NEAR(errors[1], slope_error * root_mean_square(data.x[0]), 1e-10);
}

TEST(Fitter, LeavesATreeThatIsNotFiniteAndSkipsRowsThatAreNot) {
  FormulaData data = rows_of("2*x", 30);
  data.y[3] = data.x[1][7] = std::nan("");
  const Sample sample(data, 100);
  EXPECT_EQ(sample.rows(), 28);
  Tree tree = canonical("3*log(z)", sample.domain);
  EXPECT_EQ(Fitter(sample).fit(tree, kToTheEnd), kInfinity);
  EXPECT_EQ(write_tree(tree, kXyz), "3*log(z)");
  data.x[0].pop_back();
  EXPECT_THROW(Sample(data, 100), InputError);
}

}  // namespace
}  // namespace ansatz::detail::algebra
