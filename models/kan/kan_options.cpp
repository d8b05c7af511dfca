#include <ansatz/core/error.h>
#include <ansatz/models/kan_options.h>
#include <ansatz/models/spline/pieces.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string_view>
#include <utility>

namespace ansatz {
namespace {

void require_positive(int value, std::string_view what) {
  if (value < 1) throw InputError(fmt::format("a KAN's {} is {}; it must be at least 1", what, value));
}

void validate_edges(const KanEdgeOptions& edges) {
  const auto [low, high] = edges.range;
  if (!std::isfinite(high - low) || low >= high) {
    throw InputError(fmt::format("a KAN's range is [{}, {}]; it must be finite, with the lower end first", low, high));
  }
  if (!std::isfinite(edges.noise) || edges.noise < 0) {
    throw InputError(fmt::format("a KAN's noise is {}; it must be finite and at least 0", edges.noise));
  }
  for (const double exponent : edges.exponents) {
    if (!std::isfinite(exponent)) throw InputError(fmt::format("a KAN's exponent is {}; it must be finite", exponent));
  }
}

void validate_nodes(const KanNodes& nodes, std::size_t column) {
  if (nodes.sums < 0 || nodes.count() < 1) {
    throw InputError(fmt::format("column {} of a KAN's shape has {} sums and {} products; it needs at least one node",
                                 column, nodes.sums, nodes.products.size()));
  }
  if (column == 0 && !nodes.products.empty()) {
    throw InputError("column 0 of a KAN's shape has products; it holds the inputs, so it can have none");
  }
  for (const int arity : nodes.products) {
    if (arity < 2) {
      throw InputError(fmt::format("a product in column {} of a KAN's shape has the arity {}; it must be at least 2",
                                   column, arity));
    }
  }
}

void require_one_or_each(const std::vector<int>& values, std::size_t layers, std::string_view what) {
  if (values.size() != 1 && values.size() != layers) {
    throw InputError(fmt::format("a KAN's {} has {} entries; give one for all layers, or one for each of the {}", what,
                                 values.size(), layers));
  }
}

KanLayerOptions layer_of(const KanOptions& options, std::size_t layer) {
  const auto entry = [layer](const std::vector<int>& values) { return values[values.size() == 1 ? 0 : layer]; };
  return {.inputs = options.shape[layer].count(),
          .outputs = options.shape[layer + 1].subnodes(),
          .grid = entry(options.grid),
          .degree = entry(options.degree),
          .edges = options.edges};
}

void validate_edge_list(const KanOptions& options, const std::vector<KanEdgeIndex>& edges, std::string_view what) {
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const auto [layer, input, output] = edges[k];
    const bool exists = std::min({layer, input, output}) >= 0 && layer + 1LL < std::ssize(options.shape) &&
                        input < options.shape[layer].count() && output < options.shape[layer + 1].subnodes();
    if (exists && (k == 0 || edges[k - 1] < edges[k])) continue;
    throw InputError(fmt::format("a KAN's {} edge [{}, {}, {}] {}", what, layer, input, output,
                                 exists ? "is repeated or out of order" : "is not in its shape"));
  }
}

void validate_edits(const KanOptions& options) {
  validate_edge_list(options, options.removed, "removed");
  std::vector<KanEdgeIndex> symbolic(options.symbols.size());
  std::ranges::transform(options.symbols, symbolic.begin(), &KanSymbol::edge);
  validate_edge_list(options, symbolic, "symbolic");
  detail::Graph graph;
  for (const KanSymbol& symbol : options.symbols) detail::apply_function(symbol.function, graph.variable("x"));
  const auto used = std::ranges::count(options.used_inputs, true);
  if (!options.used_inputs.empty() && used != options.shape[0].count()) {
    throw InputError(
        fmt::format("a KAN uses {} of its inputs, but its first column has {} nodes", used, options.shape[0].count()));
  }
}

}  // namespace

KanNodes::KanNodes(int sum_count, std::vector<int> arities) : sums(sum_count), products(std::move(arities)) {}

int KanNodes::count() const { return sums + static_cast<int>(products.size()); }

int KanNodes::subnodes() const { return std::accumulate(products.begin(), products.end(), sums); }

void validate(const KanLayerOptions& options) {
  require_positive(options.inputs, "number of inputs");
  require_positive(options.outputs, "number of outputs");
  require_positive(options.grid, "grid");
  if (options.degree < 1 || options.degree > detail::kMaxSplineDegree) {
    throw InputError(
        fmt::format("a KAN's degree is {}; it must be from 1 to {}", options.degree, detail::kMaxSplineDegree));
  }
  validate_edges(options.edges);
}

void validate(const KanOptions& options) {
  if (options.shape.size() < 2) {
    throw InputError(fmt::format("a KAN's shape has the length {}; it needs at least 2, for the inputs and the outputs",
                                 options.shape.size()));
  }
  const std::size_t layers = options.shape.size() - 1;
  for (std::size_t column = 0; column <= layers; ++column) validate_nodes(options.shape[column], column);
  require_one_or_each(options.grid, layers, "grid");
  require_one_or_each(options.degree, layers, "degree");
  for (std::size_t layer = 0; layer < layers; ++layer) validate(layer_of(options, layer));
  validate_edits(options);
}

std::int64_t parameter_count(const KanOptions& options) {
  validate(options);
  const std::int64_t weights =
      (options.edges.base != KanBase::kNone ? 1 : 0) + (options.edges.learn_spline_weight ? 1 : 0);
  std::int64_t count = 3 * std::ssize(options.symbols);
  for (std::size_t index = 0; index + 1 < options.shape.size(); ++index) {
    const KanLayerOptions layer = layer_of(options, index);
    count += (layer.inputs * (weights + layer.grid + layer.degree) + 1) * layer.outputs;
  }
  return count;
}

}  // namespace ansatz
