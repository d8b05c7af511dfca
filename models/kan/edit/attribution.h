// How much of the outputs' variation passes through each part of a KAN (KAN 2.0, Liu et al., 2024). Going backwards
// from outputs that score 1 each, with deviations taken over the samples:
//
//   edge = its subnode * deviation(edge) / deviation(subnode),   node = sum of the edges that leave it,
//
// and the factors of a product inherit its score. Scores are averaged over the outputs.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>

#include <vector>

namespace ansatz::detail {

struct PlainAttribution {
  /// [layer][input][output]
  std::vector<Columns> edges;
  /// [column][node], from the inputs in use to the outputs.
  Columns nodes;
  /// For each input of the network; 0 for one that is not used.
  std::vector<double> inputs;

  [[nodiscard]] double edge(KanEdgeIndex index) const { return edges[index.layer][index.input][index.output]; }
};

/// Every score is finite: what is constant, or not finite, scores 0.
PlainAttribution attribute(const PlainKan& kan, const Columns& samples);

}  // namespace ansatz::detail
