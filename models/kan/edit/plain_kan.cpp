#include <ansatz/models/kan/edit/plain_kan.h>

#include <ansatz/core/error.h>
#include <ansatz/models/kan/knots.h>
#include <ansatz/models/kan/refit.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ansatz::detail {
namespace {

// Adds the edges from one input to a column each.
void add_edges(const PlainLayer& layer, const KanEdgeOptions& style, int input, std::span<const PlainEdge> edges,
               std::span<const double> x, Columns& sums) {
  if (std::ranges::any_of(edges, &PlainEdge::has_spline)) {
    const SplinePieces pieces(layer.knots[input], layer.degree, style.extension);
    std::array<double, kMaxSplineDegree + 1> basis{};
    for (std::size_t i = 0; i < x.size(); ++i) {
      const int first = pieces.evaluate(x[i], 0, basis.data());
      const double base = base_value(style.base, x[i]);
      for (std::size_t k = 0; k < edges.size(); ++k) {
        if (!edges[k].has_spline()) continue;
        double value = edges[k].base_weight * base;
        for (int m = 0; m <= layer.degree; ++m) value += edges[k].coefficients[first + m] * basis[m];
        sums[k][i] += value;
      }
    }
  }
  for (std::size_t k = 0; k < edges.size(); ++k) {
    if (!edges[k].symbol) continue;
    const PlainSymbol& symbol = *edges[k].symbol;
    std::vector<double> values(x.size());
    std::ranges::transform(x, values.begin(), [&](double v) { return symbol.a * v + symbol.b; });
    values = function_values(symbol.function, values);
    for (std::size_t i = 0; i < x.size(); ++i) sums[k][i] += symbol.c * values[i];
  }
}

Columns multiply(const KanNodes& nodes, const Columns& subnodes) {
  Columns values(subnodes.begin(), subnodes.begin() + nodes.sums);
  int next = nodes.sums;
  for (const int arity : nodes.products) {
    std::vector<double>& product = values.emplace_back(subnodes[next++]);
    for (int factor = 1; factor < arity; ++factor)
      std::ranges::transform(product, subnodes[next++], product.begin(), std::multiplies{});
  }
  return values;
}

}  // namespace

double base_value(KanBase base, double x) {
  if (base == KanBase::kNone) return 0;
  return base == KanBase::kIdentity ? x : x / (1 + std::exp(-x));
}

PlainLayer PlainLayer::blank(int inputs, const KanNodes& nodes, int grid, int degree) {
  return {.degree = degree,
          .knots = Columns(inputs, uniform_knots(-1, 1, grid, degree)),
          .edges = std::vector(inputs, std::vector<PlainEdge>(nodes.subnodes())),
          .bias = std::vector<double>(nodes.subnodes()),
          .nodes = nodes};
}

bool PlainLayer::has_splines() const {
  return std::ranges::any_of(
      edges, [](const auto& from_input) { return std::ranges::any_of(from_input, &PlainEdge::has_spline); });
}

std::vector<int> PlainKan::input_positions() const {
  std::vector<int> positions;
  for (int input = 0; input < inputs(); ++input) {
    if (used_inputs[input]) positions.push_back(input);
  }
  return positions;
}

const PlainEdge& PlainKan::edge(KanEdgeIndex index) const {
  const auto within = [](int position, std::size_t count) { return position >= 0 && std::cmp_less(position, count); };
  if (!within(index.layer, layers.size()) || !within(index.input, layers[index.layer].edges.size()) ||
      !within(index.output, layers[index.layer].bias.size())) {
    throw InputError(fmt::format("the KAN has no edge [{}, {}, {}]; layer, input and output each count from 0",
                                 index.layer, index.input, index.output));
  }
  return layers[index.layer].edges[index.input][index.output];
}

PlainEdge& PlainKan::edge(KanEdgeIndex index) { return const_cast<PlainEdge&>(std::as_const(*this).edge(index)); }

std::vector<KanEdgeIndex> PlainKan::edges() const {
  std::vector<KanEdgeIndex> existing;
  for (int layer = 0; layer < std::ssize(layers); ++layer) {
    for (int input = 0; input < layers[layer].inputs(); ++input) {
      for (int output = 0; output < layers[layer].outputs(); ++output) {
        if (layers[layer].edges[input][output].exists()) existing.push_back({layer, input, output});
      }
    }
  }
  return existing;
}

std::vector<double> PlainKan::edge_values(KanEdgeIndex index, std::span<const double> x) const {
  const PlainEdge& chosen = edge(index);
  Columns values{std::vector<double>(x.size())};
  add_edges(layers[index.layer], style, index.input, {&chosen, 1}, x, values);
  return std::move(values[0]);
}

KanTrace PlainKan::trace(const Columns& x) const {
  if (std::ssize(x) != inputs())
    throw InputError(fmt::format("the KAN has {} inputs, but the samples have {}", inputs(), x.size()));
  KanTrace trace{.nodes = {{}}};
  for (const int position : input_positions()) trace.nodes[0].push_back(x[position]);
  for (const PlainLayer& layer : layers) {
    Columns& sums = trace.subnodes.emplace_back();
    for (const double bias : layer.bias) sums.emplace_back(x[0].size(), bias);
    for (int input = 0; input < layer.inputs(); ++input)
      add_edges(layer, style, input, layer.edges[input], trace.nodes.back()[input], sums);
    trace.nodes.push_back(multiply(layer.nodes, sums));
  }
  return trace;
}

KanOptions PlainKan::options() const {
  KanOptions options{.shape = {layers.front().inputs()}, .grid = {}, .degree = {}, .edges = style, .seed = 0};
  if (inputs() != layers.front().inputs()) options.used_inputs = used_inputs;
  for (int l = 0; l < std::ssize(layers); ++l) {
    const PlainLayer& layer = layers[l];
    options.shape.push_back(layer.nodes);
    options.grid.push_back(layer.grid());
    options.degree.push_back(layer.degree);
    for (int input = 0; input < layer.inputs(); ++input) {
      for (int output = 0; output < layer.outputs(); ++output) {
        const PlainEdge& one = layer.edges[input][output];
        if (!one.has_spline()) options.removed.push_back({l, input, output});
        if (one.symbol) options.symbols.push_back({{l, input, output}, one.symbol->function});
      }
    }
  }
  return options;
}

void regrid(PlainLayer& layer, SplineExtension extension, const Columns& inputs, int grid) {
  const int old_grid = layer.grid();
  for (int input = 0; input < layer.inputs(); ++input) {
    std::vector<double> samples = inputs[input];
    std::erase_if(samples, [](double v) { return !std::isfinite(v); });
    std::ranges::sort(samples);
    const std::vector<double>& old_knots = layer.knots[input];
    const std::array old_range{old_knots[layer.degree], old_knots[layer.degree + old_grid]};
    if (samples.empty()) samples.assign(old_range.begin(), old_range.end());
    std::vector<double> knots = place_knots(samples, {.grid = grid, .degree = layer.degree, .old_range = old_range});
    for (PlainEdge& edge : layer.edges[input]) {
      if (edge.has_spline())
        edge.coefficients = refit({layer.degree, extension, old_knots, edge.coefficients}, knots, samples);
    }
    layer.knots[input] = std::move(knots);
  }
}

}  // namespace ansatz::detail
