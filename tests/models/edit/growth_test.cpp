#include <ansatz/core/error.h>
#include <ansatz/models/kan/edit/kan_formula.h>
#include <ansatz/models/kan/edit/samples.h>

#include "edit_fixture.h"

namespace ansatz::detail {
namespace {

using Growth = EditFixture;
using Shape = std::vector<KanNodes>;

TEST_F(Growth, ACompiledKanAndItsFormulaEqualTheSource) {
  for (const std::vector<std::string>& texts :
       std::vector<std::vector<std::string>>{{"3"},
                                             {"x - x*1 + y/y"},
                                             {"x + sin(2*x - 1) - 3*x^2"},
                                             {"x^y + 2^z + w^-1.5 + x^(1/3)"},
                                             {"-x*y/(z*-w)/sqrt(1 + x*y)/y^2"},
                                             {"hypot(x, y) + max(x, y*z) - min(z, w) + (x < y) + max(x, 1)"},
                                             {"if(x < 1, x^2, sin(x)) + besselj0(20*y) + sigmoid(z*w)"},
                                             {"x*y", "exp(sin(x*y) + z)", "1", "2*z*w"},
                                             {"x*y*z*w + sin(x)*cos(y)*exp(z)*(w + x)"}}) {
    SCOPED_TRACE(texts[0]);
    const PlainKan kan = compiled(texts);
    expect_values(kan, values(parsed(texts)));
    expect_values(kan, values(kan_formulas(kan, variables)));
  }
}

TEST_F(Growth, CompilesCompactly) {
  const PlainKan toy = compiled({"2*exp(sin(pi*x + 1) + 3*y^2) - 1"});
  EXPECT_EQ(toy.options().shape, (Shape{4, 1, 1}));
  EXPECT_EQ(toy.edges().size(), 3);
  EXPECT_EQ(compiled({"3*x*y/(z^2*sqrt(w))"}).options().shape, (Shape{4, {0, {4}}}));
  EXPECT_EQ(compiled({"x*y*z*w + sin(x)*cos(y)*exp(z)*(w + x)"}).options().shape, (Shape{4, {0, {4, 4}}, 1}));
}

TEST_F(Growth, RefusesWhatNoKanHolds) {
  for (const char* text : {"atan2(x, y)", "x/0", "x + log(0)"}) EXPECT_THROW(compiled({text}), InputError) << text;
  EXPECT_THROW(compile_to_kan(parsed({"x + y"}), {variables[0]}), InputError);
}

TEST_F(Growth, KeepsTheFunction) {
  PlainKan kan = compiled({"exp(sin(x) + y) + z*w", "x"});
  const Columns expected = kan.evaluate(samples);
  widen(kan, 1, {2, {3}}, samples, {.grid = 7});
  EXPECT_EQ(kan.layers[0].nodes, KanNodes(4, {2, 3}));
  EXPECT_EQ(kan.layers[1].grid(), 7);
  const KanTrace trace = kan.trace(samples);
  for (const std::vector<double>& node : trace.nodes[1]) EXPECT_GT(spread_of(node).deviation, 0.01);
  expect_values(kan, expected);
  deepen(kan, samples, {});
  EXPECT_EQ(kan.layers.size(), 3);
  expect_values(kan, expected);
  add_splines(kan, samples, {});
  EXPECT_TRUE(kan.options().removed.empty());
  expect_values(kan, expected);
  EXPECT_THROW(widen(kan, 3, 1, samples, {}), InputError);
}

}  // namespace
}  // namespace ansatz::detail
