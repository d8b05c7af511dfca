#include <ansatz/models/symbolic/polish.h>

#include <ansatz/core/expr/scope.h>
#include <ansatz/core/expr/tape.h>
#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/notation.h>
#include <ansatz/models/symbolic/polisher.h>
#include <ansatz/models/symbolic/rewrites.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace ansatz::detail {
namespace algebra {
namespace {

/// Fits on all rows: of the formula as given, of a rewritten one, and the last before constants are rounded.
constexpr DescentLimits kFirstFit{.steps = 60, .least_gain = 1e-4};
constexpr DescentLimits kRefit{.steps = 30, .least_gain = 1e-3};
constexpr DescentLimits kLastFit{.steps = 60, .least_gain = 1e-6};
/// Fits on a few rows, which spare most rewrites a refit on all: of the best formula so far, and of a rewritten one.
constexpr DescentLimits kBaselineFit{.steps = 8, .least_gain = 1e-3};
constexpr DescentLimits kScreeningFit{.steps = 25, .least_gain = 0.02};
/// Those rows outnumber the unknowns well, and a rewrite may miss them by this factor more, since its fit is rough.
constexpr std::size_t kScreeningRows = 100;
constexpr std::size_t kScreeningRowsPerUnknown = 4;
constexpr double kScreeningSlack = 1.5;
/// A number farther from zero, in standard errors, is surely needed. Of the others, only the weakest few are tried.
constexpr double kSignificance = 5;
constexpr std::size_t kMostDoubtful = 4;
/// A rewrite must shorten the description by this much, so that equal forms do not take turns.
constexpr double kLeastShortening = 0.5;
/// A longer formula has too many pairs of identities to try.
constexpr double kLargestLookAhead = 40;
/// For each unit of complexity.
constexpr double kWorkToNormalize = 1e-6;
/// Pruning is what tames a long formula, so it may use this multiple of the work allowed.
constexpr double kPruningOvertime = 2;
/// For a formula that comes as text, and the factor by which its error may grow for the sake of brevity.
constexpr double kWorkOfPolish = 0.6;
constexpr double kPolishSlack = 1.5;

class Polisher {
 public:
  Polisher(Sample sample, const std::vector<std::string>& names, double most_work)
      : all_(std::move(sample)), few_(all_), names_(names), most_work_(most_work) {}

  Tree run(Tree tree) {
    release(tree);
    normalize(tree, all_.domain);
    Candidate best{.tree = std::move(tree)};
    best.misfit = exact_.fit(best.tree, kFirstFit);
    if (best.misfit == kInfinity) return best.tree;
    for (int pass = 0; pass < 2; ++pass) {
      if (!learn_noise(best) && pass > 0) break;
      few_ = all_.head(kScreeningRows + kScreeningRowsPerUnknown * exact_.unknowns().size());
      prune(best);
      tried_.clear();
      while (shorten(best)) {
      }
    }
    best.misfit = exact_.fit(best.tree, kLastFit);
    return with_round_numbers(std::move(best), exact_, names_, most_work_, quick_.work() + overhead_);
  }

  [[nodiscard]] double work() const { return exact_.work() + quick_.work() + overhead_; }

 private:
  [[nodiscard]] double length(const Candidate& candidate) const {
    return description_length(candidate.misfit, complexity(candidate.tree), static_cast<double>(all_.rows()));
  }

  /// Weighs the rows for the likeliest kind of noise. Returns whether that changed.
  bool learn_noise(Candidate& best) {
    exact_.inspect(best.tree);
    const std::vector<double> level(exact_.values(0).begin(), exact_.values(0).end());
    const double size = root_mean_square(level);
    if (best.misfit < kRoundingMisfit || !std::isnormal(size)) return false;
    std::vector<double> residuals(level.size());
    std::ranges::transform(level, all_.y, residuals.begin(), std::minus());
    const double floor = likeliest_noise(level, residuals).floor;
    if (floor == std::exchange(noise_floor_, floor)) return false;
    all_.weigh(level, floor * size);
    best.misfit = exact_.fit(best.tree, kFirstFit);
    return true;
  }

  void prepare(Tree& tree) {
    release(tree);
    normalize(tree, all_.domain);
    overhead_ += kWorkToNormalize * complexity(tree);
  }

  /// Zeroes the numbers that do not differ from zero significantly, the least significant first.
  void prune(Candidate& best) {
    for (bool changed = true; changed && work() < kPruningOvertime * most_work_;) {
      changed = false;
      exact_.inspect(best.tree);
      const std::vector<double> deviations = exact_.standard_errors(best.misfit);
      const std::vector<Tree*> nodes = nodes_of(best.tree);
      std::vector<std::pair<double, int>> doubtful;
      for (std::size_t k = 0; k < deviations.size(); ++k) {
        const int at = exact_.unknowns()[k];
        const double significance = std::abs(nodes[at]->number) / deviations[k];
        if (significance < kSignificance) doubtful.emplace_back(significance, at);
      }
      std::ranges::sort(doubtful);
      doubtful.resize(std::min(doubtful.size(), kMostDoubtful));
      for (const auto& [significance, at] : doubtful) {
        Candidate next = refitted(edited(best.tree, at, [](Tree& node) { node.number = 0; }), exact_);
        if (!(length(next) < length(best))) continue;
        best = std::move(next);
        changed = true;
        break;
      }
    }
  }

  /// Takes the first rewrite that is better, trying those first that need the least refitting.
  bool shorten(Candidate& best) {
    if (work() > most_work_) return false;
    Tree local = best.tree;
    const double bar = kScreeningSlack * std::max(quick_.fit(local, kBaselineFit), kRoundingMisfit);
    for (const bool reducing : {true, false}) {
      std::vector<Candidate> options;
      for (Tree& tree : reducing ? reductions(best.tree, quick_) : rearrangements(best.tree)) {
        prepare(tree);
        const double order = reducing ? quick_.misfit(tree) : complexity(tree);
        if (order < kInfinity) options.push_back({std::move(tree), order});
      }
      std::ranges::stable_sort(options, {}, &Candidate::misfit);
      for (Candidate& next : options) {
        if (work() > most_work_) return false;
        if (!tried_.insert(shape_of(next.tree) + (reducing ? 0 : shape_of(best.tree))).second) continue;
        Tree trial = next.tree;
        if (quick_.fit(trial, kScreeningFit) > bar) continue;
        next = refitted(reducing ? std::move(trial) : std::move(next.tree), exact_);
        prune(next);
        if (!reducing) look_ahead(next, complexity(best.tree));
        if (!(length(next) < length(best) - kLeastShortening)) continue;
        best = std::move(next);
        return true;
      }
    }
    return false;
  }

  /// An identity may pay only after a second one.
  void look_ahead(Candidate& next, double to_beat) {
    if (complexity(next.tree) < to_beat || to_beat > kLargestLookAhead) return;
    for (Tree& tree : rearrangements(next.tree)) {
      prepare(tree);
      if (complexity(tree) >= std::min(to_beat, complexity(next.tree))) continue;
      Candidate further = refitted(std::move(tree), exact_);
      if (length(further) < length(next)) next = std::move(further);
    }
  }

  Sample all_;
  Sample few_;
  Fitter exact_{all_};
  Fitter quick_{few_};
  const std::vector<std::string>& names_;
  double most_work_;
  double overhead_ = 0;
  double noise_floor_ = 0;
  std::unordered_set<std::uint64_t> tried_;
};

}  // namespace

Candidate refitted(Tree tree, Fitter& fitter) {
  normalize(tree, fitter.sample().domain);
  const double misfit = fitter.fit(tree, kRefit);
  return {std::move(tree), misfit};
}

Tree polished(Tree tree, Sample sample, const std::vector<std::string>& names, double most_work, double& work) {
  Polisher polisher(std::move(sample), names, most_work);
  tree = polisher.run(std::move(tree));
  work += polisher.work();
  return tree;
}

FittedFormula measured(const std::string& text, const FormulaData& data) {
  Graph graph;
  Scope scope(graph);
  std::vector<Expr> inputs(data.names.size());
  std::ranges::transform(data.names, inputs.begin(),
                         [&](const std::string& name) { return scope.add_coordinate(name); });
  const Tape tape(inputs, {scope.expression({.text = text, .where = "formula"})});
  const std::vector<double> values = evaluate(tape, data.x, static_cast<std::int64_t>(data.y.size()))[0];
  return {.text = text, .size = count_words(text).words, .error = rms_difference(values, data.y)};
}

}  // namespace algebra

FittedFormula polish(const std::string& formula, const FormulaData& data) {
  using namespace algebra;
  const Sample sample(data, kMostRows);
  FittedFormula given = measured(formula, data);
  double work = 0;
  const Tree tree = polished(read_tree(formula, data.names), sample, data.names, kWorkOfPolish, work);
  if (!is_finite(tree)) return given;
  FittedFormula result = measured(write_tree(tree, data.names), data);
  return is_no_worse(result.error, given.error, kPolishSlack, 1 / sample.weight[0]) ? result : given;
}

}  // namespace ansatz::detail
