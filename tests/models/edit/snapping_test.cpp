#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using Vector = std::vector<double>;

Vector between(double low, double high, int count = 500) {
  RandomStream random(1);
  Vector x(count);
  for (double& value : x) value = random.uniform(low, high);
  x[count / 3] = low;
  x[count / 2] = high;
  return x;
}

std::vector<EdgeFit> fits_to(const std::string& truth, const Vector& x) {
  return suggest(x, function_values(truth, x), edge_functions());
}

PlainKan one_edge(const PlainSymbol& symbol) {
  PlainKan kan{.used_inputs = {true}, .layers = {PlainLayer::blank(1, 1, 5, 3)}};
  kan.edge({}).symbol = symbol;
  return kan;
}

TEST(Suggest, RecoversEachFunctionOfTheLibrary) {
  RandomStream random(2);
  const Vector x = between(3, 7);
  for (const EdgeFunction& function : edge_functions()) {
    if (function.formula == "0" || function.formula == "sign(x)") continue;
    for (int trial = 0; trial < 4; ++trial) {
      const bool two_sided = std::isfinite(function_values(function.formula, Vector{0})[0] +
                                           function_values(function.formula, Vector{-0.9})[0]);
      double from = two_sided ? random.uniform(-0.95, -0.2) : random.uniform(0.02, 0.3);
      double to = random.uniform(0.6, 0.98);
      if (trial % 2 == 1) std::swap(from, to);
      const double a = (to - from) / 4;
      const PlainKan kan = one_edge({function.formula, a, from - 3 * a, -1.7});
      const EdgeFit best = suggest(kan, {}, {x}, edge_functions()).front();
      EXPECT_LT(best.error, 1e-10) << function.formula << " from " << from << " to " << to;
      if (function.formula.find("sin") == std::string::npos && function.formula.find("cos") == std::string::npos) {
        EXPECT_EQ(best.function.formula, function.formula);
      }
      PlainKan fixed = kan;
      fix_edge(fixed, {}, best);
      const double expected = kan.evaluate({{4.321}})[0][0];
      EXPECT_NEAR(fixed.evaluate({{4.321}})[0][0], expected, 1e-7 * (1 + std::abs(expected))) << function.formula;
    }
  }
}

TEST(Suggest, FindsSharpAndFastShapesWithTameConstants) {
  struct Case {
    std::string truth, function;
    double a, b;
  };
  for (const Case& c : std::vector<Case>{{"sin(0.2 - 50*x)", "sin(x)", 50, -0.2},
                                         {"cos(pi*x + 4*pi)", "cos(x)", std::numbers::pi, 0},
                                         {"exp(3 - 9*x)", "exp(x)", -9, 0},
                                         {"(1 - 4*x)^2", "x^2", 1, -0.25},
                                         {"log(2.000002 - 2*x)", "log(x)", -1, 1.000001},
                                         {"1/(x + 1.001)", "1/x", 1, 1.001},
                                         {"tanh(7 - 15*x)", "tanh(x)", 15, -7},
                                         {"exp(-(12*x + 5)^2)", "exp(-x^2)", 12, 5},
                                         {"tan(1.5*x + 0.05)", "tan(x)", 1.5, 0.05}}) {
    const EdgeFit best = fits_to(c.truth, between(-1, 1)).front();
    EXPECT_EQ(best.function.formula, c.function) << c.truth;
    EXPECT_NEAR(best.a, c.a, 1e-8) << c.truth;
    EXPECT_NEAR(best.b, c.b, 1e-8) << c.truth;
  }
  EXPECT_EQ(fits_to("sign(x - 0.3)", between(-1, 1)).front().function.formula, "sign(x)");
}

TEST(Suggest, PrefersTheSimpleFunctionToItsImitations) {
  for (const std::string truth : {"x", "x^2", "exp(x)", "sin(x)"}) {
    for (const std::string ripple : {"1e-2", "1e-4", "1e-6"})
      EXPECT_EQ(fits_to(fmt::format("{} + {}*sin(4*x + 1)", truth, ripple), between(-1, 2)).front().function.formula,
                truth);
  }
}

TEST(Suggest, ChoosesZeroOnlyForAConstant) {
  const EdgeFit constant = fits_to("2.5", between(-1, 1)).front();
  EXPECT_EQ(constant.function.formula, "0");
  EXPECT_EQ(constant.d, 2.5);
  EXPECT_EQ(fits_to("2.5 + 1e-8*x", between(-1, 1)).front().function.formula, "x");
  const EdgeFit hopeless = fits_to("sin(30*x^2)", between(-1, 1)).front();
  EXPECT_NE(hopeless.function.formula, "0");
  EXPECT_GT(hopeless.error, 0.5);
}

TEST(Suggest, FitsTheUsersFunctions) {
  const Vector x = between(-1, 1);
  for (const auto& [function, truth] : {std::pair{"besselj0(x)", "besselj0(20*x + 1)"},
                                        {"1/(1 + x^2)", "3/(1 + (5*x - 1)^2)"},
                                        {"x*exp(x)", "(1 - 2*x)*exp(-2*x)"},
                                        {"x^(1/3)", "(1.5 - x)^(1/3)"},
                                        {"2^x + 1", "exp(x)"}})
    EXPECT_LT(suggest(x, function_values(truth, x), {{function}}).at(0).error, 1e-10) << function;
  EXPECT_THROW(suggest(x, x, {{"sin(y)"}}), InputError);
}

TEST(Suggest, NeverPutsAPoleAmongThePoints) {
  const Vector x = between(-1, 1);
  for (const std::string function : {"1/x", "1/x^2", "log(abs(x))", "1/(exp(x) - 1 - x)"}) {
    for (const EdgeFit& fit : suggest(x, function_values(function, x), {{function}}))
      EXPECT_GT(std::abs(fit.b / fit.a), 1) << function;
  }
}

TEST(Suggest, KeepsRootsAndLogarithmsFiniteNearZero) {
  for (const auto& [truth, low] : {std::pair{"sqrt(x)", 0.0}, {"log(x)", 1e-9}, {"asin(x)", 0.0}}) {
    const Vector x = between(low, 1);
    const std::vector<EdgeFit> fits = fits_to(truth, x);
    EXPECT_EQ(fits.front().function.formula, truth);
    EXPECT_LT(fits.front().error, 1e-5);
    for (const EdgeFit& fit : fits) {
      const Tape tape = function_tape(fit.function.formula, 1);
      for (const Vector& ends : evaluate(tape, {{fit.a * low + fit.b, fit.a + fit.b}}, 2))
        EXPECT_TRUE(std::isfinite(ends[0] + ends[1])) << fit.function.formula;
    }
    PlainKan kan = one_edge({"x"});
    fix_edge(kan, {}, fits.front());
    const Columns before = kan.evaluate({x});
    guard_edge(kan, {}, {x});
    EXPECT_EQ(kan.evaluate({x}), before);
    EXPECT_THAT(kan.evaluate({{-0.01, 1.01}})[0], testing::Each(testing::Not(testing::IsNan())));
  }
}

TEST(Suggest, SeesTheOneExtremeAmongMillionsOfRows) {
  Vector x = between(1, 2, 2'000'000);
  x[1'234'567] = -0.5;
  const PlainKan kan = one_edge({"log(abs(x))"});
  EXPECT_GT(suggest(kan, {}, {x}, {{"log(x)"}}).at(0).b, 0.5);
  EXPECT_GT(suggest(x, kan.edge_values({}, x), {{"log(x)"}}).at(0).b, 0.5);
}

TEST(ReleaseEdge, FollowsTheSymbolAtFourthOrder) {
  const Columns x{between(2, 5)};
  const auto error = [&](int grid) {
    PlainKan kan = one_edge({"sin(x)", 2, 1, 3});
    release_edge(kan, {}, x, grid);
    EXPECT_FALSE(kan.edge({}).symbol);
    const Vector y = kan.evaluate(x)[0];
    double worst = 0;
    for (std::size_t i = 0; i < y.size(); ++i) worst = std::max(worst, std::abs(y[i] - 3 * std::sin(2 * x[0][i] + 1)));
    return worst;
  };
  EXPECT_LT(error(10), 2e-3);
  EXPECT_LT(error(20), error(10) / 10);
}

}  // namespace
}  // namespace ansatz::detail
