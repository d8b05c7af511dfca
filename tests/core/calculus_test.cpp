#include <ansatz/core/expr/builtins.h>
#include <ansatz/core/expr/calculus.h>
#include <core/expr_fixture.h>

#include <hwy/targets.h>

#include <cmath>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

class Calculus : public testing::Formulas {
 protected:
  // Sixth-order central differences.
  double difference(Expr e, double at_x, double at_y, bool along_x) {
    constexpr double kStep = 1e-3;
    const auto across = [&](double h) {
      return along_x ? value(e, at_x + h, at_y) - value(e, at_x - h, at_y)
                     : value(e, at_x, at_y + h) - value(e, at_x, at_y - h);
    };
    return (45 * across(kStep) - 9 * across(2 * kStep) + across(3 * kStep)) / (60 * kStep);
  }

  void expect_right_derivatives(Expr e, double at_x, double at_y) {
    const std::vector<Expr> reverse = adjoints({e}, {graph.constant(1)}, {x, y});
    for (const bool along_x : {true, false}) {
      const double forward = value(derivative(e, along_x ? x : y), at_x, at_y);
      EXPECT_NEAR(forward, difference(e, at_x, at_y, along_x), 1e-8 * (1 + std::abs(forward)));
      EXPECT_NEAR(forward, value(reverse[along_x ? 0 : 1], at_x, at_y), 1e-12 * (1 + std::abs(forward)));
    }
  }

  double adjoint_value(const std::string& text, Expr variable, double at_x, double at_y = 0) {
    return value(adjoints({parse(text)}, {graph.constant(1)}, {variable})[0], at_x, at_y);
  }
};

TEST_F(Calculus, EveryFunctionMatchesDifferences) {
  const std::map<std::string, std::string> arguments{
      {"if", "x < y, x^2*y, y"}, {"besselj", "3, 5*x*y"}, {"acosh", "1 + x*y"}, {"arccosh", "1 + x*y"},
      {"min", "x^2, y"},         {"max", "x, y^3"},       {"hypot", "x, y"},    {"atan2", "x, y"},
      {"arctan2", "x, y"},       {"pow", "x, y"},         {"mod", "y, x"}};
  for (const std::string& name : builtin_function_names()) {
    SCOPED_TRACE(name);
    const Expr e = parse(fmt::format("{}({})", name, arguments.contains(name) ? arguments.at(name) : "x*y"));
    expect_right_derivatives(e, 0.4, 0.7);
    expect_right_derivatives(derivative(e, x), 0.4, 0.7);
  }
}

TEST_F(Calculus, RandomFormulasMatchDifferences) {
  RandomStream random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const std::string text = random_formula(random, 3);
    SCOPED_TRACE(text);
    expect_right_derivatives(derivative(parse(text), std::vector(trial % 3, y)), random.uniform(), random.uniform());
  }
}

TEST_F(Calculus, HighOrdersStayExactAndSmall) {
  // The 12th derivative of exp(x) sin(x) is -64 exp(x) sin(x).
  const Expr e = parse("diff(exp(x)*sin(x), x, 12)");
  EXPECT_NEAR(value(e, 0.3), -64 * std::exp(0.3) * std::sin(0.3), 1e-11);
  EXPECT_LT(nodes_below({e}).size(), 300);
  EXPECT_NEAR(value("diff(1/(1 - x), x, 10)", 0.5) / (3628800 * 2048.0), 1, 1e-14);
}

TEST_F(Calculus, PowersAreRightAtNegativeNumbersAndZero) {
  EXPECT_EQ(value("x^2", -3), 9);
  EXPECT_EQ(value("diff(x^3, x)", -2), 12);
  EXPECT_EQ(value("diff(x^y, x)", -2, 3), 12);
  EXPECT_EQ(adjoint_value("x^y", x, -2, 3), 12);
  EXPECT_EQ(value("diff(x^2, x, 3)", 0), 0);
  EXPECT_EQ(value("diff(x^2.5, x, 2)", 0), 0);
  EXPECT_EQ(value("diff(x^y, x)", 0, 0), 0);
  EXPECT_EQ(value("diff(x^y, x, 2)", 0, 1), 0);
  EXPECT_EQ(value("diff(x^y, x, 2)", 0, 2), 2);
  EXPECT_EQ(value("diff(x^y, y)", 0, 0.5), 0);
  EXPECT_EQ(value("diff(x^y, x, y)", 0, 2), 0);
  EXPECT_EQ(adjoint_value("x^y", y, 0, 0.5), 0);
  EXPECT_EQ(adjoint_value("diff(x^y, y)", y, 0, 0.5), 0);
  EXPECT_TRUE(std::isinf(value("diff(x^0.5, x)", 0)));
}

TEST_F(Calculus, TheBranchNotTakenDoesNoHarm) {
  const std::string text = "if(x > 0, sqrt(x)*log(x), x^2)";
  EXPECT_EQ(value(text, -2), 4);
  EXPECT_EQ(value("diff(" + text + ", x)", -2), -4);
  EXPECT_EQ(adjoint_value(text, x, -2), -4);
  EXPECT_EQ(adjoint_value(text, x, 0), 0);
  EXPECT_EQ(adjoint_value(text, x, 1), 1);
  EXPECT_TRUE(std::isnan(value("max(sqrt(x), 0)", -1)));
}

TEST_F(Calculus, DecayingFormulasSurviveOverflow) {
  for (const char* text : {"sech(x)", "1/cosh(x)^2", "sigmoid(-x)", "exp(-x^2)"}) {
    EXPECT_EQ(value(derivative(parse(text), {x, x}), 1e12), 0) << text;
  }
}

TEST_F(Calculus, EveryInstructionSetAgreesWithTheDefinitions) {
  const std::vector<double> samples{-2.5, -1, 0, 0.5, 3, INFINITY, NAN};
  Columns points(2);
  for (const double a : samples) {
    points[0].insert(points[0].end(), samples.size(), a);
    points[1].insert(points[1].end(), samples.begin(), samples.end());
  }
  const auto expect_tape = [&](Expr e, const auto& expected) {
    const std::vector<double> actual = evaluate(Tape({x, y}, {e}), points, std::ssize(points[0]))[0];
    for (std::size_t i = 0; i < actual.size(); ++i) {
      const double wanted = expected(points[0][i], points[1][i]);
      EXPECT_TRUE(std::isnan(wanted) ? std::isnan(actual[i])
                                     : actual[i] == wanted || std::abs(actual[i] / wanted - 1) < 1e-15)
          << info(e->op).name << " of " << points[0][i] << " and " << points[1][i];
    }
  };
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (int code = static_cast<int>(Op::kAdd); code <= static_cast<int>(Op::kErfc); ++code) {
      const auto op = static_cast<Op>(code);
      if (op == Op::kBesselJ) continue;
      std::vector<Expr> operands{x, y, x};
      operands.resize(info(op).arity);
      expect_tape(graph.apply(op, operands), [op](double a, double b) { return info(op).evaluate(a, b, a); });
    }
    for (const int n : {-3, -1, 2, 5, 16, 17})
      expect_tape(power(x, n), [n](double a, double) { return std::pow(a, n); });
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace ansatz::detail
