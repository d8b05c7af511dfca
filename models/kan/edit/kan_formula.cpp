#include <ansatz/models/kan/edit/kan_formula.h>

#include <ansatz/core/error.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

// Writes a - 2*b rather than a + -2*b.
Expr plus_multiple(Expr sum, double factor, Expr term) {
  return factor < 0 ? sum - -factor * term : sum + factor * term;
}

Expr plus_number(Expr sum, double number) { return plus_multiple(sum, number, sum.graph().constant(1)); }

Expr subnode_formula(const PlainLayer& layer, int position, int output, const std::vector<Expr>& nodes,
                     const std::vector<Expr>& spline_sums) {
  Graph& graph = nodes.front().graph();
  Expr sum = spline_sums.empty() ? graph.constant(0) : spline_sums[output];
  for (int input = 0; input < layer.inputs(); ++input) {
    const PlainEdge& edge = layer.edges[input][output];
    if (edge.has_spline() && spline_sums.empty())
      sum = sum + graph.output(graph.call(fmt::format("spline_{}_{}_{}", position, input, output), {nodes[input]}));
    if (const std::optional<PlainSymbol>& symbol = edge.symbol) {
      const Expr argument = plus_number(symbol->a * nodes[input], symbol->b);
      sum = plus_multiple(sum, symbol->c, apply_function(symbol->function, argument));
    }
  }
  return spline_sums.empty() ? plus_number(sum, layer.bias[output]) : sum;
}

}  // namespace

std::vector<Expr> kan_formulas(const PlainKan& kan, const std::vector<Expr>& inputs) {
  return kan_formulas(kan, inputs, [](int, const std::vector<Expr>&) { return std::vector<Expr>(); });
}

std::vector<Expr> kan_formulas(const PlainKan& kan, const std::vector<Expr>& inputs, const SplineSums& spline_sums) {
  if (std::ssize(inputs) != kan.inputs())
    throw InputError(fmt::format("the KAN has {} inputs, but {} are named", kan.inputs(), inputs.size()));
  std::vector<Expr> nodes;
  for (const int position : kan.input_positions()) nodes.push_back(inputs[position]);
  for (int l = 0; l < std::ssize(kan.layers); ++l) {
    const PlainLayer& layer = kan.layers[l];
    std::vector<int> arities(layer.nodes.sums, 1);
    arities.insert(arities.end(), layer.nodes.products.begin(), layer.nodes.products.end());
    const std::vector<Expr> sums = spline_sums(l, nodes);
    std::vector<Expr> next;
    int output = 0;
    for (const int arity : arities) {
      Expr node = subnode_formula(layer, l, output++, nodes, sums);
      for (int factor = 1; factor < arity; ++factor) node = node * subnode_formula(layer, l, output++, nodes, sums);
      next.push_back(node);
    }
    nodes = std::move(next);
  }
  return nodes;
}

}  // namespace ansatz::detail
