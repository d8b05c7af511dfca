#include <ansatz/trainers/loop/edit/editor.h>

#include <ansatz/models/kan/edit/attribution.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Enough for the other nodes to take over, if they can.
constexpr std::int64_t kStepsAfterRemoval = 15;
// If the weakest few are all needed, the stronger ones will be too.
constexpr int kMostRefusedRemovals = 3;
// The factor by which the loss may rise: two short trainings never end quite alike.
constexpr double kSlack = 1.05;

struct Removal {
  double score;
  std::vector<KanEdgeIndex> edges;
};

// Each node that is not alone in its column, by the edges that leave it; the weakest first.
std::vector<Removal> removable_nodes(const NamedKan& network, const PruneOptions& thresholds) {
  const PlainAttribution scores = attribute(network.kan, network.samples);
  std::vector<Removal> removals;
  for (int l = 0; l < std::ssize(network.kan.layers); ++l) {
    const PlainLayer& layer = network.kan.layers[l];
    if (layer.inputs() == 1 || (l == 0 ? thresholds.inputs : thresholds.nodes) == 0) continue;
    for (int node = 0; node < layer.inputs(); ++node) {
      Removal& removal = removals.emplace_back(Removal{scores.nodes[l][node], {}});
      for (int output = 0; output < layer.outputs(); ++output) removal.edges.push_back({l, node, output});
    }
  }
  // Hidden nodes come before inputs, whose work nothing can take over.
  std::ranges::stable_sort(removals, {}, [](const Removal& r) { return std::pair(r.edges[0].layer == 0, r.score); });
  return removals;
}

// Two nodes may share one job, and then each scores highly although the other could do it alone.
bool remove_a_node(Editor& editor, const PruneOptions& thresholds, double reference) {
  const Editor::State before = editor.state();
  const NamedKan network = editor.network();
  std::vector<Removal> removals = removable_nodes(network, thresholds);
  removals.resize(std::min<std::size_t>(removals.size(), kMostRefusedRemovals));
  for (const Removal& removal : removals) {
    editor.replace(without_edges(network.kan, removal.edges, network.samples));
    editor.retrain(kStepsAfterRemoval);
    editor.follow_activations();
    if (editor.within(editor.retrain(kStepsAfterRemoval).loss, kSlack, reference)) return true;
  }
  editor.restore(before);
  return false;
}

}  // namespace

void prune(Editor& editor, const PruneEdit& options) {
  const double reference = editor.state().loss;
  const NamedKan network = editor.network();
  editor.replace(pruned(network.kan, network.samples, options.thresholds));
  while (options.probe && remove_a_node(editor, options.thresholds, reference)) {
  }
}

}  // namespace ansatz::detail
