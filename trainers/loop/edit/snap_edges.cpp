// Snaps one edge at a time, the best fitted first, and retrains the rest after each. An edge that was snapped no longer
// absorbs the errors of the other splines, so the loss may rise on the way to an exact formula. A lenient pass allows
// for that; if it does not end as low as it began, a strict pass starts again from the last state that did.
#include <ansatz/trainers/loop/edit/editor.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

// Enough for the other edges to adapt. Each candidate function costs one such training.
constexpr std::int64_t kStepsAfterSnap = 20;
constexpr std::size_t kCandidates = 3;
// The factor by which the loss may rise in the lenient pass, beyond the slack.
constexpr double kLeniency = 30;
// Of an edge's deviation. A function that misses by more has another shape, and is not worth a training.
constexpr double kWorstError = 0.3;
// After so many in a row, the edges left are fitted worse still.
constexpr int kMostRefusals = 4;
// A snapped edge is changed only for this factor in the loss. None is once the loss has fallen by the second, which
// only the right functions bring about.
constexpr double kWorthwhileGain = 0.5;
constexpr double kDecisiveGain = 1e-6;

struct Proposal {
  KanEdgeIndex edge;
  std::vector<EdgeFit> fits;
};

class Snapper {
 public:
  Snapper(Editor& editor, const SymbolicEdit& options) : editor_(editor), options_(options) {
    editor.follow_activations();
    sound_ = editor.retrain(kStepsAfterSnap);
    reference_ = sound_.loss;
  }

  void run() {
    snap_all(kLeniency * options_.slack);
    reconsider();
    if (editor_.within(editor_.retrain(2 * kStepsAfterSnap).loss, options_.slack, reference_)) return;
    editor_.restore(sound_);
    snap_all(options_.slack);
  }

 private:
  [[nodiscard]] std::vector<EdgeFit> fits_for(const NamedKan& network, KanEdgeIndex edge) const {
    std::vector<EdgeFit> fits = suggest(network.kan, edge, network.samples, options_.library);
    std::erase_if(fits, [](const EdgeFit& fit) { return fit.error > kWorstError; });
    fits.resize(std::min(fits.size(), kCandidates));
    return fits;
  }

  // The best fitted first.
  [[nodiscard]] std::vector<Proposal> proposals(const NamedKan& network, const std::set<KanEdgeIndex>& refused) const {
    std::vector<Proposal> all;
    for (const KanEdgeIndex edge : network.kan.edges()) {
      if (!network.kan.edge(edge).has_spline() || refused.contains(edge)) continue;
      editor_.report(reference_);
      if (std::vector<EdgeFit> fits = fits_for(network, edge); !fits.empty()) all.push_back({edge, std::move(fits)});
    }
    std::ranges::stable_sort(all, {}, [](const Proposal& proposal) { return proposal.fits[0].error; });
    return all;
  }

  // The first fit that costs nothing against `loss`, or else the one that costs least.
  Editor::State best_of(const NamedKan& network, const Proposal& proposal, double loss, const Editor::State& start) {
    Editor::State best{{}, std::numeric_limits<double>::infinity()};
    for (const EdgeFit& fit : proposal.fits) {
      editor_.restore(start);
      PlainKan kan = network.kan;
      fix_edge(kan, proposal.edge, fit);
      editor_.replace(std::move(kan));
      Editor::State tried = editor_.retrain(kStepsAfterSnap);
      if (editor_.within(tried.loss, options_.slack, loss)) return tried;
      if (tried.loss < best.loss) best = std::move(tried);
    }
    return best;
  }

  void snap_all(double factor) {
    std::set<KanEdgeIndex> refused;
    for (int refusals = 0; refusals < kMostRefusals;) {
      const Editor::State before = editor_.state();
      const NamedKan network = editor_.network();
      const std::vector<Proposal> waiting = proposals(network, refused);
      if (waiting.empty()) return;
      Editor::State after = best_of(network, waiting.front(), before.loss, before);
      if (!editor_.within(after.loss, factor, reference_)) {
        editor_.restore(before);
        refused.insert(waiting.front().edge);
        ++refusals;
        continue;
      }
      refusals = 0;
      editor_.restore(after);
      if (editor_.within(after.loss, options_.slack, reference_)) sound_ = std::move(after);
    }
  }

  // With the other edges fixed, a spline shows its own function more clearly than it did at first.
  void reconsider() {
    for (const KanEdgeIndex edge : editor_.network().kan.edges()) {
      const Editor::State before = editor_.state();
      NamedKan network = editor_.network();
      if (editor_.within(before.loss, kDecisiveGain, reference_)) return;
      if (!network.kan.edge(edge).symbol) continue;
      release_edge(network.kan, edge, network.samples);
      editor_.replace(network.kan);
      Editor::State after = editor_.retrain(kStepsAfterSnap);
      if (editor_.within(after.loss, kWorthwhileGain, before.loss)) {
        network = editor_.network();
        after =
            best_of(network, {edge, fits_for(network, edge)}, kWorthwhileGain * before.loss / options_.slack, after);
      }
      editor_.restore(editor_.within(after.loss, kWorthwhileGain, before.loss) ? after : before);
    }
  }

  Editor& editor_;
  const SymbolicEdit& options_;
  /// The latest state that was as good as the first.
  Editor::State sound_;
  double reference_ = 0;
};

}  // namespace

void snap_edges(Editor& editor, const SymbolicEdit& options) { Snapper(editor, options).run(); }

}  // namespace ansatz::detail
