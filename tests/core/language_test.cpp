#include <ansatz/core/expr/print.h>
#include <core/expr_fixture.h>
#include <support/errors.h>

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using Language = testing::Formulas;
using ::testing::HasSubstr;
using testing::input_error_of;

TEST_F(Language, OperatorsBindAsInMathematics) {
  const std::vector<std::pair<std::string, double>> cases{
      {"-x^2", -9},      {"2^x^2", 512},    {"2**-x", 0.125},       {"x - 1 - 1", 1},        {"x/2/2", 0.75},
      {"1 + 2*x", 7},    {"--x", 3},        {"x*-x", -9},           {"1 + x > 3", 1},        {"x >= 4", 0},
      {"x != 3", 0},     {"x == 3", 1},     {".5e1 + 2.", 7},       {"min(5, x, 4)", 3},     {"mod(-1, x)", 2},
      {"round(2.5)", 2}, {"x \u2212 1", 2}, {"log10(1000*x/3)", 3}, {"if(x < 0, 1, 2)*2", 4}};
  for (const auto& [text, expected] : cases) EXPECT_EQ(value(text, 3), expected) << text;
  EXPECT_EQ(value("pi"), std::numbers::pi);
  EXPECT_NEAR(value("besselj0(x)", 2.404825557695773), 0, 1e-15);
  EXPECT_EQ(value(scope.equation({"x^2 = y + 1", ""}), 3, 2), 6);
}

TEST_F(Language, ErrorsPointAtTheColumn) {
  EXPECT_EQ(input_error_of([&] { return parse("sin(x + ) * 2"); }),
            "here, column 9: expected a number, a name or `(`, but found `)`\n    sin(x + ) * 2\n            ^");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"sin(x", "column 6: expected `)`, but the formula ends"},
      {"x)", "column 2: this `)` closes nothing"},
      {"2x", "column 2: expected an operator, but found `x`; a product needs `*`"},
      {"x + sine(y)", "column 5: unknown function `sine`; did you mean `sin`?"},
      {"\u03C0 + speed", "column 5: unknown name `speed`"},
      {"x_t", "it may use only `x` and `y`"},
      {"sin", "needs arguments"},
      {"x(1)", "`x` is not a function"},
      {"atan2(x)", "takes 2 arguments, not 1"},
      {"0 < x < 1", "comparisons do not chain"},
      {"x = 1", "`==` compares"},
      {"1e999", "too large"},
      {"diff(x, 2*y)", "not by `2*y`"},
      {"", "the formula ends"}};
  for (const auto& entry : cases)
    EXPECT_THAT(input_error_of([&] { return parse(entry.first); }), HasSubstr(entry.second));
}

TEST_F(Language, DepthIsBoundedButLengthIsNot) {
  for (const char opening : {'(', '-'}) {
    const std::string message = input_error_of([&] { return parse(std::string(100'000, opening) + "x"); });
    EXPECT_THAT(message, HasSubstr("nested"));
    EXPECT_LT(message.size(), 400);
  }
  std::string sum = "x";
  for (int i = 0; i < 30'000; ++i) sum += " + y";
  EXPECT_EQ(value("diff(" + sum + ", y)"), 30'000);
  EXPECT_EQ(to_text(parse(sum), {}, sum.size()), sum);
}

TEST_F(Language, DefinitionsComeInAnyOrder) {
  scope.define("a", {"r(b, 2) + 1", ""});
  scope.define("r(x, k)", {"x^k", ""});
  scope.define("b", {"y + 1", ""});
  scope.define("lap(f)", {"f_xx + diff(f, y, 2)", ""});
  EXPECT_EQ(value("a", 7, 2), 10);
  EXPECT_EQ(value("a_y", 7, 2), 6);
  EXPECT_EQ(value("lap(x^3*y^2)", 1, 2), 26);
}

TEST_F(Language, BadDefinitionsAreNamed) {
  scope.define("a", {"b + 1", "first"});
  scope.define("b", {"2*a", "second"});
  EXPECT_THAT(input_error_of([&] { scope.check_definitions(); }),
              HasSubstr("second, column 3: `a` is defined by itself, through `b`"));
  EXPECT_THAT(input_error_of([&] { scope.define("x", {"1", ""}); }), HasSubstr("already in use"));
  EXPECT_THAT(input_error_of([&] { scope.define("f(a, a)", {"1", ""}); }), HasSubstr("is named like"));
}

TEST_F(Language, UsersNamesHideBuiltInOnes) {
  scope.define("sech(t)", {"t + 1", ""});
  scope.bind("x_y", graph.constant(5));
  EXPECT_EQ(value("sech(x_y)"), 6);
}

TEST_F(Language, SuffixesAreSpelledByCoordinates) {
  const Expr y1 = scope.add_coordinate("y1");
  scope.define("f", {"y^2*y1^3", ""});
  EXPECT_EQ(evaluate(Tape({y, y1}, {parse("f_y1yy1")}), {{5}, {7}}, 1)[0][0], 2 * 5 * 6 * 7);
}

TEST_F(Language, TheNormalIsOnlyADirection) {
  scope.define("f", {"x^2", ""});
  Scope side = scope.with_normal({{x, x.graph().constant(-1)}});
  EXPECT_EQ(value(side.expression({"f_n + diff(x, n)", ""}), 3), -7);
  EXPECT_THAT(input_error_of([&] { return side.expression({"2*n", ""}); }), HasSubstr("only a direction"));
  EXPECT_THAT(input_error_of([&] { return parse("f_n"); }), HasSubstr("one side of the domain"));
}

TEST_F(Language, EqualPartsAreComputedOnce) {
  EXPECT_EQ(parse("sin(x*y)"), parse("sin(y*x)"));
  EXPECT_EQ(Tape({x, y}, {parse("sin(x*y) + cos(y*x)*sin(x*y)")}).instructions.size(), 5);
}

TEST_F(Language, PrintsWithTheFewestBrackets) {
  for (const char* text : {"exp(sin(pi*x) + y^2)", "-x^2", "(-x)^2", "x - (y - 1)", "x/(2*y)", "(x^y)^2", "x^y^2",
                           "x^-2", "if(x < y, 0.1, 1e-20)", "(x < y)*x", "besselj0(x)"}) {
    EXPECT_EQ(to_text(parse(text)), text);
  }
}

TEST_F(Language, PrintedFormulasReadBackAsThemselves) {
  RandomStream random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const Expr e = parse(random_formula(random, 4));
    EXPECT_EQ(parse(to_text(e)), e) << to_text(e);
  }
}

}  // namespace
}  // namespace ansatz::detail
