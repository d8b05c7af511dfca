// Takes parts out of a KAN. The mean of whatever is removed goes into a bias, so only its variation is lost.
#pragma once

#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/models/kan_edit_options.h>

#include <vector>

namespace ansatz::detail {

/// Removes these edges, and then shrinks the network: nodes and inputs that reach no output go, as do constant nodes
/// and constant factors. A product with one factor left becomes a sum node. Outputs keep their order, and a column
/// keeps at least one node.
PlainKan without_edges(PlainKan kan, const std::vector<KanEdgeIndex>& edges, const Columns& samples);

PlainKan pruned(const PlainKan& kan, const Columns& samples, const PruneOptions& options);

}  // namespace ansatz::detail
