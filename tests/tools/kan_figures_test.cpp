#include <ansatz/core/random.h>
#include <ansatz/tools/tasks/common/kan_figures.h>

#include <gmock/gmock.h>

#include <cmath>
#include <map>

namespace ansatz::detail {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

Columns samples(int inputs) {
  RandomStream random(0, "samples");
  Columns x(inputs, std::vector<double>(300));
  for (std::vector<double>& column : x) {
    for (double& value : column) value = random.uniform(-1, 1);
  }
  return x;
}

PlainKan blank(const std::vector<KanNodes>& shape) {
  PlainKan kan{.used_inputs = std::vector<bool>(shape[0].count(), true)};
  for (std::size_t k = 1; k < shape.size(); ++k)
    kan.layers.push_back(PlainLayer::blank(shape[k - 1].count(), shape[k], 3, 3));
  return kan;
}

PlainEdge symbol(const std::string& function, double c = 1) { return {.symbol = PlainSymbol{function, 1, 0, c}}; }

// The opacity of each edge, by the index in its tip.
std::map<std::string, double> opacities(const std::string& svg) {
  std::map<std::string, double> result;
  const std::string_view opening = "<g opacity='";
  for (auto at = svg.find(opening); at != std::string::npos; at = svg.find(opening, at + 1)) {
    const auto first = svg.find('[', at);
    result[svg.substr(first, svg.find(']', first) + 1 - first)] = std::stod(svg.substr(at + opening.size(), 4));
  }
  return result;
}

TEST(KanFigures, NamesSymbolsAndFadesWeakEdges) {
  PlainKan kan = blank({2, KanNodes(1, {2}), 1});
  kan.used_inputs = {true, false, true};
  kan.edge({0, 0, 0}) = symbol("sin(x)", 0.01);
  kan.edge({0, 0, 1}) = symbol("x");
  kan.edge({0, 1, 2}) = symbol("exp(x)");
  kan.edge({1, 0, 0}) = symbol("x");
  kan.edge({1, 1, 0}) = symbol("x");
  const std::string svg = kan_diagram(kan, samples(3), {{"a<b", "idle", "c"}, {"out"}}).svg;
  EXPECT_THAT(svg, AllOf(HasSubstr(">sin(x)<"), HasSubstr(">exp(x)<"), HasSubstr(">a&lt;b<"), HasSubstr(">idle<"),
                         HasSubstr(">out<"), Not(HasSubstr("strongest"))));
  const auto shown = opacities(svg);
  ASSERT_EQ(shown.size(), 5);
  EXPECT_LT(shown.at("[0, 0, 0]"), 0.25);
  EXPECT_GT(shown.at("[0, 1, 2]"), 0.5);
}

TEST(KanFigures, AWideNetworkShowsItsStrongestPathsAndSaysSo) {
  PlainKan kan = blank({200, 20, 3});
  RandomStream random(0, "coefficients");
  for (PlainLayer& layer : kan.layers) {
    for (std::vector<PlainEdge>& edges : layer.edges) {
      for (PlainEdge& edge : edges) edge.coefficients = {0, 0, 0.01 * random.normal(), 0.01 * random.normal(), 0, 0};
    }
  }
  kan.edge({0, 137, 11}) = symbol("x");
  kan.edge({1, 11, 2}) = symbol("x");
  KanNames names{std::vector<std::string>(200, "weak"), {"p", "q", "r"}};
  names.inputs[137] = "strong";
  const std::string svg = kan_diagram(kan, samples(200), names).svg;
  EXPECT_THAT(svg, AllOf(HasSubstr(">strong<"), HasSubstr("[200, 20, 3] network: 36 of its 4060 edges")));
  EXPECT_EQ(opacities(svg).at("[0, 137, 11]"), 1);
  EXPECT_THAT(importance_figure(names.inputs, input_importances(kan, samples(200))).svg,
              AllOf(HasSubstr(">strong<"), HasSubstr("of 200 inputs")));
}

TEST(KanFigures, ImportancesOfASumAreItsWeights) {
  PlainKan kan = blank({3, 1});
  kan.edge({0, 0, 0}) = symbol("x", 3);
  kan.edge({0, 1, 0}) = symbol("x", 4);
  const std::vector<double> importances = input_importances(kan, samples(3));
  EXPECT_NEAR(importances[0], 0.6, 0.06);
  EXPECT_NEAR(importances[1], 0.8, 0.06);
  EXPECT_EQ(importances[2], 0);
}

TEST(KanFigures, ValuesThatAreNotFiniteLeaveGaps) {
  PlainKan kan = blank({2, 1, 1});
  kan.edge({0, 0, 0}) = symbol("log(x)");
  kan.edge({0, 1, 0}) = symbol("x");
  kan.edge({1, 0, 0}) = symbol("1/x");
  Columns x = samples(2);
  x[1].assign(x[1].size(), 0.5);
  const std::string svg = kan_diagram(kan, x, {{"x", "y"}, {"f"}}).svg;
  EXPECT_EQ(opacities(svg).size(), 3);
  EXPECT_THAT(svg, AllOf(Not(HasSubstr("nan")), Not(HasSubstr("inf"))));
}

}  // namespace
}  // namespace ansatz::detail
