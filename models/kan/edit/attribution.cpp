#include <ansatz/models/kan/edit/attribution.h>

#include <ansatz/models/kan/edit/samples.h>

#include <cmath>

namespace ansatz::detail {
namespace {

std::vector<double> subnode_scores(const KanNodes& nodes, const std::vector<double>& node_scores) {
  std::vector<double> scores(node_scores.begin(), node_scores.begin() + nodes.sums);
  int node = nodes.sums;
  for (const int arity : nodes.products) scores.insert(scores.end(), arity, node_scores[node++]);
  return scores;
}

}  // namespace

PlainAttribution attribute(const PlainKan& kan, const Columns& samples) {
  const KanTrace trace = bounded_trace(kan, samples);
  PlainAttribution scores{.edges = std::vector<Columns>(kan.layers.size()),
                          .nodes = Columns(kan.layers.size() + 1),
                          .inputs = std::vector<double>(kan.inputs())};
  scores.nodes.back().assign(kan.outputs(), 1.0 / kan.outputs());
  for (int l = static_cast<int>(kan.layers.size()) - 1; l >= 0; --l) {
    const PlainLayer& layer = kan.layers[l];
    const std::vector<double> subnodes = subnode_scores(layer.nodes, scores.nodes[l + 1]);
    scores.edges[l].assign(layer.inputs(), std::vector<double>(layer.outputs()));
    scores.nodes[l].resize(layer.inputs());
    for (int output = 0; output < layer.outputs(); ++output) {
      const double deviation = spread_of(trace.subnodes[l][output]).deviation;
      for (int input = 0; input < layer.inputs(); ++input) {
        if (deviation == 0 || !layer.edges[input][output].exists()) continue;
        const Spread edge = spread_of(kan.edge_values({l, input, output}, trace.nodes[l][input]));
        const double score = subnodes[output] * (edge.deviation / deviation);
        if (!std::isfinite(score)) continue;
        scores.edges[l][input][output] = score;
        scores.nodes[l][input] += score;
      }
    }
  }
  std::size_t node = 0;
  for (const int position : kan.input_positions()) scores.inputs[position] = scores.nodes[0][node++];
  return scores;
}

}  // namespace ansatz::detail
