// Takes parts out of a KAN. The mean of whatever is removed goes into a bias, so only its variation is lost.
#pragma once

#include <ansatz/models/edit/plain_kan.h>

#include <vector>

namespace ansatz {

/// What scores below these in the attribution is removed; 0 keeps all.
struct PruneOptions {
  double nodes = 1e-2;
  double edges = 3e-2;
  double inputs = 1e-2;
};

}  // namespace ansatz

namespace ansatz::detail {

/// Removes these edges, and then shrinks the network: nodes and inputs that reach no output go, as do constant nodes
/// and constant factors. A product with one factor left becomes a sum node. Outputs keep their order, and a column
/// keeps at least one node.
PlainKan without_edges(PlainKan kan, const std::vector<KanEdgeIndex>& edges, const Columns& samples);

PlainKan pruned(const PlainKan& kan, const Columns& samples, const PruneOptions& options);

}  // namespace ansatz::detail
