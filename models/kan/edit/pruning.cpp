#include <ansatz/models/kan/edit/pruning.h>

#include <ansatz/core/error.h>
#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/models/kan/edit/samples.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ansatz::detail {
namespace {

/// The subnodes of one node; a sum has one.
using Factors = std::vector<int>;

std::vector<Factors> factors_of(const KanNodes& nodes) {
  std::vector<Factors> all(nodes.count());
  int next = 0;
  for (int node = 0; node < nodes.count(); ++node) {
    all[node].resize(node < nodes.sums ? 1 : nodes.products[node - nodes.sums]);
    for (int& subnode : all[node]) subnode = next++;
  }
  return all;
}

template <class T>
std::vector<T> pick(const std::vector<T>& items, const std::vector<int>& positions) {
  std::vector<T> picked(positions.size());
  std::ranges::transform(positions, picked.begin(), [&](int position) { return items[position]; });
  return picked;
}

bool is_constant(const PlainLayer& layer, int subnode) {
  return std::ranges::none_of(layer.edges, [&](const auto& from_input) { return from_input[subnode].exists(); });
}

void scale_subnode(PlainLayer& layer, int subnode, double factor) {
  layer.bias[subnode] *= factor;
  for (std::vector<PlainEdge>& from_input : layer.edges) {
    PlainEdge& edge = from_input[subnode];
    if (factor == 0) edge = {};
    for (double& coefficient : edge.coefficients) coefficient *= factor;
    edge.base_weight *= factor;
    if (edge.symbol) edge.symbol->c *= factor;
  }
}

void remove_edge(PlainKan& kan, KanEdgeIndex index, const KanTrace& trace) {
  if (!kan.edge(index).exists()) return;
  kan.layers[index.layer].bias[index.output] +=
      spread_of(kan.edge_values(index, trace.nodes[index.layer][index.input])).mean;
  kan.edge(index) = {};
}

// Multiplies the constant factors into another, and leaves them as ones. Returns the rest, which is at least one.
Factors fold_constants(PlainLayer& layer, const Factors& factors) {
  Factors rest = factors;
  std::erase_if(rest, [&](int subnode) { return is_constant(layer, subnode); });
  if (rest.empty()) rest = {factors.front()};
  for (const int subnode : factors) {
    if (std::ranges::count(rest, subnode) > 0) continue;
    scale_subnode(layer, rest.front(), std::exchange(layer.bias[subnode], 1));
  }
  const bool vanishes = is_constant(layer, rest.front());
  return vanishes ? Factors{rest.front()} : rest;
}

// Sums must come before products, so an output after a product stays one, with a factor of 1.
void keep_output_order(PlainLayer& layer, std::vector<Factors>& nodes) {
  bool after_product = false;
  for (Factors& factors : nodes) {
    if (after_product && factors.size() == 1) {
      factors.push_back(layer.outputs());
      layer.bias.push_back(1);
      for (std::vector<PlainEdge>& from_input : layer.edges) from_input.emplace_back();
    }
    after_product = factors.size() > 1;
  }
}

void keep_nodes(PlainLayer& layer, const std::vector<Factors>& nodes) {
  std::vector<int> subnodes;
  layer.nodes = KanNodes(0);
  for (const Factors& factors : nodes) {
    subnodes.insert(subnodes.end(), factors.begin(), factors.end());
    if (factors.size() == 1) ++layer.nodes.sums;
    if (factors.size() > 1) layer.nodes.products.push_back(static_cast<int>(factors.size()));
  }
  layer.bias = pick(layer.bias, subnodes);
  for (std::vector<PlainEdge>& from_input : layer.edges) from_input = pick(from_input, subnodes);
}

std::vector<int> inputs_in_use(const PlainLayer& layer) {
  std::vector<int> used;
  for (int input = 0; input < layer.inputs(); ++input) {
    if (std::ranges::any_of(layer.edges[input], &PlainEdge::exists)) used.push_back(input);
  }
  return used.empty() ? std::vector{0} : used;
}

PlainKan shrunk(PlainKan kan, const std::vector<KanEdgeIndex>& edges, const KanTrace& trace) {
  for (const KanEdgeIndex edge : edges) remove_edge(kan, edge, trace);

  // Constants spread forwards.
  const int depth = static_cast<int>(kan.layers.size());
  std::vector<std::vector<Factors>> columns(depth);
  for (int l = 0; l < depth; ++l) {
    columns[l] = factors_of(kan.layers[l].nodes);
    for (int node = 0; node < std::ssize(columns[l]); ++node) {
      columns[l][node] = fold_constants(kan.layers[l], columns[l][node]);
      if (l + 1 == depth || !is_constant(kan.layers[l], columns[l][node].front())) continue;
      for (int output = 0; output < kan.layers[l + 1].outputs(); ++output)
        remove_edge(kan, {l + 1, node, output}, trace);
    }
  }

  // Disuse spreads backwards.
  keep_output_order(kan.layers.back(), columns.back());
  std::vector<Factors> kept = columns.back();
  std::vector<int> used;
  for (int l = depth - 1; l >= 0; --l) {
    PlainLayer& layer = kan.layers[l];
    keep_nodes(layer, kept);
    used = inputs_in_use(layer);
    if (l > 0) {
      const std::vector<Factors>& before = columns[l - 1];
      if (std::ranges::none_of(layer.edges[used[0]], &PlainEdge::exists)) {
        columns[l - 1][used[0]].resize(1);
        scale_subnode(kan.layers[l - 1], before[used[0]].front(), 0);
      }
      std::ranges::stable_partition(used, [&](int node) { return before[node].size() == 1; });
      kept = pick(before, used);
    }
    layer.edges = pick(layer.edges, used);
    layer.knots = pick(layer.knots, used);
  }
  const std::vector<int> positions = pick(kan.input_positions(), used);
  kan.used_inputs.assign(kan.used_inputs.size(), false);
  for (const int position : positions) kan.used_inputs[position] = true;
  return kan;
}

// A factor inherits its product's score however little it varies, so its own share is judged here.
std::vector<bool> flat_factors(const PlainLayer& layer, const Columns& subnodes, const std::vector<double>& node_scores,
                               double threshold) {
  std::vector<bool> flat(layer.outputs());
  const std::vector<Factors> nodes = factors_of(layer.nodes);
  for (int node = layer.nodes.sums; node < layer.nodes.count(); ++node) {
    std::vector<double> shares;
    for (const int subnode : nodes[node]) {
      const Spread spread = spread_of(subnodes[subnode]);
      shares.push_back(spread.deviation == 0 ? 0 : spread.deviation / std::hypot(spread.mean, spread.deviation));
    }
    const double largest = std::ranges::max(shares);
    for (std::size_t k = 0; k < shares.size(); ++k)
      flat[nodes[node][k]] = node_scores[node] * shares[k] < threshold * largest;
  }
  return flat;
}

void require_threshold(const char* name, double value) {
  if (!(value >= 0 && std::isfinite(value)))
    throw InputError(fmt::format("the pruning threshold `{}` is {}; it must be finite and at least 0", name, value));
}

}  // namespace

PlainKan without_edges(PlainKan kan, const std::vector<KanEdgeIndex>& edges, const Columns& samples) {
  const KanTrace trace = bounded_trace(kan, samples);
  return shrunk(std::move(kan), edges, trace);
}

PlainKan pruned(const PlainKan& kan, const Columns& samples, const PruneOptions& options) {
  require_threshold("nodes", options.nodes);
  require_threshold("edges", options.edges);
  require_threshold("inputs", options.inputs);
  const PlainAttribution scores = attribute(kan, samples);
  const KanTrace trace = bounded_trace(kan, samples);
  std::vector<std::vector<bool>> flat(kan.layers.size());
  for (std::size_t l = 0; l < flat.size(); ++l)
    flat[l] = flat_factors(kan.layers[l], trace.subnodes[l], scores.nodes[l + 1], options.nodes);

  std::vector<KanEdgeIndex> weak = kan.edges();
  std::erase_if(weak, [&](KanEdgeIndex edge) {
    return scores.edge(edge) >= options.edges && !flat[edge.layer][edge.output] &&
           scores.nodes[edge.layer][edge.input] >= (edge.layer == 0 ? options.inputs : options.nodes);
  });
  return shrunk(kan, weak, trace);
}

}  // namespace ansatz::detail
