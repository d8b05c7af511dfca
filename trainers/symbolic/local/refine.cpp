// A best-first search over formulas. Each round takes a few members that are short, little dominated and little
// visited, fits their neighbours on a few rows, and admits the good ones after a refit on more. The population starts
// afresh now and then, since one family of approximations tends to crowd out the rest.
#include <ansatz/trainers/symbolic/local/refine.h>

#include <ansatz/core/statistics.h>
#include <ansatz/core/threads.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/notation.h>
#include <ansatz/models/symbolic/polisher.h>
#include <ansatz/models/symbolic/rewrites.h>
#include <ansatz/trainers/symbolic/local/moves.h>
#include <ansatz/trainers/symbolic/local/population.h>

#include <algorithm>
#include <array>
#include <optional>
#include <unordered_map>
#include <utility>

namespace ansatz::detail {
namespace algebra {
namespace {

/// Nearly all time goes into fits, so most see only a few rows, and only the promising ones more.
constexpr std::size_t kQuickRows = 80;
constexpr std::size_t kRankingRows = 320;
/// Errors count as relative above this quantile of |y|, so that a few large values do not decide everything.
constexpr double kRelativeAbove = 2.0 / 3;
/// Fixed, so that the result does not depend on the number of threads.
constexpr int kParentsInRound = 6;
/// A member that this many others dominate is dropped.
constexpr std::size_t kDepth = 12;
/// A longer formula is an approximation that nobody would read, and is slow to fit.
constexpr double kMostComplexity = 42;

// A neighbour gets ever longer fits while its loss stays within a margin, ever smaller, of the population's bar.
constexpr DescentLimits kGlance{.steps = 7, .least_gain = 0.03};
constexpr double kMarginAfterGlance = 2;
constexpr DescentLimits kQuickFit{.steps = 25, .least_gain = 0.02};
constexpr double kMarginAfterQuickFit = 0.2;
constexpr DescentLimits kFitAfterRounding{.steps = 12, .least_gain = 0.02};
constexpr double kMarginToRank = 0.1;
/// More rows move a fit little, but one that is nearly exact must be followed down to rounding.
constexpr DescentLimits kRankingFit{.steps = 3, .least_gain = 0.02};
constexpr DescentLimits kFitToExactness{.steps = 20, .least_gain = 0.02};
constexpr double kNearlyExactMisfit = 1e-8;
/// A parent was ranked on more rows than its neighbours are fitted to.
constexpr DescentLimits kFitOfParent{.steps = 4, .least_gain = 0.02};

/// The complexity that a free power may yet shed, when it is rounded or vanishes.
constexpr double kHopeOfFreePower = 2.5;
/// Free powers are rounded in stages, the nearest first, so that the others can settle.
constexpr std::array kRoundingReaches{0.06, 0.16, 0.5};
/// A power rounds to a half only within these distances. Roots of lone variables are rarer than those of sums.
constexpr double kNearHalfOfVariable = 0.1;
constexpr double kNearHalf = 0.25;

/// Each restart may work this factor longer, and every other one starts from this share of the first guesses.
constexpr double kSpanGrowth = 1.3;
constexpr double kShareOfGuesses = 0.15;
/// In loss: the misfit has halved.
constexpr double kProgress = 0.7;
/// In description length. A leader that gains less is not examined anew, which would cost a polish.
constexpr double kNewLeader = 5;
/// The work of looking for a shorter formula grows as the cube of the complexity, and is 1 at this one. An exact
/// formula gets only a share of it; one that leaves noise gets some more, since noise admits many formulas.
constexpr double kComplexityOfUnitWork = 12;
constexpr double kPatienceWhenExact = 0.1;
constexpr double kPatienceWithNoise = 0.3;

/// Work that no fitter counts: to normalise a unit of complexity, and to admit a trial's finds.
constexpr double kWorkToPrepare = 0.7e-6;
constexpr double kWorkToAdmit = 3e-4;
/// The work of polishing: a start, as a share of the search's; a leader; and a member of the front, as a share too but
/// within bounds. Only so many members are polished.
constexpr double kShareToPolishStart = 0.03;
constexpr double kWorkToPolishLeader = 0.01;
constexpr double kShareToPolishFront = 0.01;
constexpr double kLeastToPolishFront = 0.03;
constexpr double kMostToPolishFront = 0.1;
constexpr std::size_t kLargestFront = 12;

/// The fits of one parent's neighbours, which read the population and do not change it.
class Trial {
 public:
  Trial(const Sample& few, const Sample& more, const Population& population)
      : quick_(few), ranking_(more), population_(population) {}

  void prepare(Tree& tree) {
    release(tree);
    normalize(tree, quick_.sample().domain);
    other_work += kWorkToPrepare * complexity(tree);
  }

  /// Fits a canonical tree, and versions of it with rounder powers and fewer terms.
  void consider(Tree tree, bool is_start = false) {
    double misfit = quick_.fit(tree, kGlance);
    const auto excess = [&] {
      const auto is_loose = [](const Tree* node) { return node->is_factor() && node->free; };
      const double hope =
          complexity(tree) - kHopeOfFreePower * static_cast<double>(std::ranges::count_if(nodes_of(tree), is_loose));
      return Member{.misfit = misfit, .complexity = hope}.loss() - population_.bar(hope);
    };
    if (!(misfit < kInfinity) || (!is_start && excess() > kMarginAfterGlance)) return;
    misfit = quick_.fit(tree, kQuickFit);
    if (!is_start && excess() > kMarginAfterQuickFit) return;
    keep(tree, misfit);
    for (const double reach : kRoundingReaches) {
      if (!round_powers(tree, reach)) continue;
      prepare(tree);
      misfit = quick_.fit(tree, kFitAfterRounding);
      keep(tree, misfit);
    }
  }

  Fitter& fitter() { return quick_; }
  [[nodiscard]] double work() const { return quick_.work() + ranking_.work() + other_work; }

  std::vector<Member> found;
  std::vector<std::uint64_t> shapes;
  double other_work = 0;

 private:
  static bool round_powers(Tree& tree, double reach) {
    bool changed = false;
    for (Tree* node : nodes_of(tree)) {
      if (!node->is_factor() || !node->free) continue;
      const double half = std::round(2 * node->number) / 2;
      const bool is_half =
          std::abs(node->number - half) < (node->kind == Kind::kVariable ? kNearHalfOfVariable : kNearHalf);
      const double nearest = is_half ? half : std::round(node->number);
      if (std::abs(nearest - node->number) > reach) continue;
      node->number = nearest;
      node->free = false;
      changed = true;
    }
    return changed;
  }

  void keep(Tree tree, double misfit) {
    const double size = complexity(tree);
    const double bar = population_.bar(size);
    if (!(Member{.misfit = misfit, .complexity = size}.loss() < bar + kMarginToRank)) return;
    normalize(tree, quick_.sample().domain);
    misfit = ranking_.fit(tree, misfit < kNearlyExactMisfit ? kFitToExactness : kRankingFit);
    Member member{.misfit = misfit, .complexity = complexity(tree), .shape = shape_of(tree)};
    member.tree = std::move(tree);
    if (member.loss() < bar && !member.tree.parts.empty()) found.push_back(std::move(member));
  }

  Fitter quick_;
  Fitter ranking_;
  const Population& population_;
};

Sample search_sample(const FormulaData& data) {
  Sample sample(data, kMostRows);
  std::vector<double> sizes(sample.rows());
  std::ranges::transform(sample.y, sizes.begin(), [](double y) { return std::abs(y); });
  const double floor = quantile_of(std::move(sizes), kRelativeAbove);
  if (floor > 0) sample.weigh(sample.y, floor);
  return sample;
}

class Search {
 public:
  Search(const FormulaData& data, const RefineOptions& options)
      : data_(data), options_(options), all_(search_sample(data)) {}

  std::vector<FittedFormula> run(const std::vector<std::string>& starts) {
    std::vector<Tree> given(starts.size());
    std::ranges::transform(starts, given.begin(),
                           [&](const std::string& text) { return read_tree(text, data_.names); });
    for (Tree& tree : given)
      tree = polished(std::move(tree), all_, data_.names, kShareToPolishStart * options_.work, work_);
    const std::vector<Tree> guesses = first_guesses(more_, Dictionary(more_), work_);
    RandomStream random(options_.seed, "formula restarts");
    double span = 1;
    for (int epoch = 0; epoch == 0 || !finished(); ++epoch, span *= kSpanGrowth) {
      std::vector<Tree> seeds(guesses.begin(), guesses.begin() + 2);
      const auto is_drawn = [&](const Tree&) {
        return epoch == 0 || random.uniform() < (epoch % 2 == 0 ? kShareOfGuesses : 0);
      };
      std::copy_if(guesses.begin() + 2, guesses.end(), std::back_inserter(seeds), is_drawn);
      if (epoch % 2 == 0) seeds.insert(seeds.end(), given.begin(), given.end());
      evolve(seeds, epoch % 4 == 3, span);
      if (population_.members().empty() || all_.x.empty()) break;
    }
    return front(given);
  }

 private:
  /// Goes on until the best loss has not halved the misfit for `span` of work.
  void evolve(std::vector<Tree>& seeds, bool from_best, double span) {
    population_ = Population(kDepth);
    tries_.clear();
    if (from_best) population_.admit(best_.members());
    Trial trial(few_, more_, population_);
    for (Tree& tree : seeds) {
      trial.prepare(tree);
      trial.consider(std::move(tree), true);
    }
    absorb(trial);
    if (population_.members().empty() || all_.x.empty()) return;
    const double start = work_;
    double record = kInfinity;
    for (double since = work_; work_ < since + span / 2 && work_ < start + 2 * span && !finished();) {
      play_round();
      const double loss = std::ranges::min(population_.members(), {}, &Member::loss).loss();
      if (loss > record - kProgress) continue;
      record = loss;
      since = work_;
    }
  }

  void play_round() {
    std::vector<Member> parents(kParentsInRound);
    std::ranges::generate(parents, [&] { return population_.visit(); });
    std::vector<Trial> trials(parents.size(), Trial(few_, more_, population_));
    parallel_shares(kParentsInRound, kParentsInRound, [&](int share, std::int64_t, std::int64_t) {
      RandomStream random(options_.seed, "formula moves", visits_ + share);
      explore(parents[share], trials[share], random);
    });
    visits_ += kParentsInRound;
    for (const Trial& trial : trials) absorb(trial);
  }

  void explore(Member& parent, Trial& trial, RandomStream& random) const {
    // Another way to write the same function has other neighbours.
    constexpr double kChanceOfOtherForm = 0.3;
    if (parent.visits > 0 && random.uniform() < kChanceOfOtherForm) {
      std::vector<Tree> forms = rearrangements(parent.tree);
      if (!forms.empty()) parent.tree = std::move(forms[random.below(static_cast<int>(forms.size()))]);
      trial.prepare(parent.tree);
    }
    if (trial.fitter().fit(parent.tree, kFitOfParent) == kInfinity) return;
    for (Tree& tree : neighbours(parent.tree, parent.visits, dictionary_, trial.fitter(), random, trial.other_work)) {
      if (!is_finite(tree)) continue;
      trial.prepare(tree);
      if (!is_finite(tree) || complexity(tree) > std::max(kMostComplexity, parent.complexity)) continue;
      const std::uint64_t shape = shape_of(tree);
      // A shape gets further chances, ever rarer, since its fit depends on where it starts.
      const auto tried = tries_.find(shape);
      if (tried != tries_.end() && random.below(1 + tried->second * tried->second) != 0) continue;
      trial.shapes.push_back(shape);
      trial.consider(std::move(tree));
    }
  }

  void absorb(const Trial& trial) {
    work_ += trial.work() + kWorkToAdmit;
    for (const std::uint64_t shape : trial.shapes) ++tries_[shape];
    population_.admit(trial.found);
    best_.admit(trial.found);
  }

  [[nodiscard]] double length(const Member& member) const {
    return description_length(member.misfit, member.complexity, static_cast<double>(more_.rows()));
  }

  /// How long to look for a shorter formula after this one: for ever, unless it leaves only rounding or noise.
  double patience(const Member& member) {
    const Tree tree = polished(member.tree, all_, data_.names, kWorkToPolishLeader, work_);
    Fitter fitter(all_);
    const double misfit = fitter.misfit(tree);
    const double work = std::pow(complexity(tree) / kComplexityOfUnitWork, 3);
    if (is_exact(std::sqrt(misfit), 1)) return kPatienceWhenExact * work;
    if (misfit == kInfinity) return kInfinity;
    if (!noise_test_) noise_test_.emplace(all_.x, all_.rows());
    return noise_test_->passes(fitter.residual()) ? kPatienceWithNoise + work : kInfinity;
  }

  bool finished() {
    stopped_ = stopped_ || work_ >= options_.work || (options_.go_on && !options_.go_on());
    if (stopped_ || best_.members().empty()) return stopped_;
    const Member& leader = *std::ranges::min_element(best_.members(), {}, [&](const Member& m) { return length(m); });
    if (length(leader) < record_ - kNewLeader) {
      record_ = length(leader);
      deadline_ = patience(leader) + work_;
    }
    return work_ >= deadline_;
  }

  /// Polishes the given trees and the members that gain most over the shorter ones.
  std::vector<FittedFormula> front(std::vector<Tree> trees) {
    const std::vector<Member>& members = best_.members();
    std::vector<std::pair<double, const Member*>> gains;
    gains.reserve(members.size());
    for (std::size_t i = 0; i < members.size(); ++i) {
      const bool is_end = i == 0 || i + 2 >= members.size();
      gains.emplace_back(is_end ? -kInfinity : members[i].loss() - members[i - 1].loss(), &members[i]);
    }
    std::ranges::stable_sort(gains, {}, &std::pair<double, const Member*>::first);
    gains.resize(std::min(gains.size(), kLargestFront));
    for (const auto& [gain, member] : gains) trees.push_back(member->tree);
    trees.push_back(sum({term(1)}));

    std::vector<FittedFormula> formulas(trees.size());
    const auto count = static_cast<int>(trees.size());
    const double most_work = std::clamp(kShareToPolishFront * options_.work, kLeastToPolishFront, kMostToPolishFront);
    parallel_shares(count, count, [&](int share, std::int64_t, std::int64_t) {
      double work = 0;
      const Tree tree = polished(trees[share], all_, data_.names, most_work, work);
      formulas[share] =
          is_finite(tree) ? measured(write_tree(tree, data_.names), data_) : FittedFormula{.error = kInfinity};
    });
    std::ranges::stable_sort(formulas, {}, [](const FittedFormula& f) { return std::pair(f.size, f.error); });
    const double rounding = std::sqrt(kRoundingMisfit) * root_mean_square(all_.y);
    std::vector<FittedFormula> result;
    for (FittedFormula& formula : formulas) {
      if (!result.empty() && result.back().error <= rounding) break;
      if (formula.error < (result.empty() ? kInfinity : result.back().error)) result.push_back(std::move(formula));
    }
    return result;
  }

  const FormulaData& data_;
  const RefineOptions& options_;
  Sample all_;
  Sample more_ = all_.head(kRankingRows);
  Sample few_ = all_.head(kQuickRows);
  Dictionary dictionary_{few_};
  Population population_{kDepth};
  Population best_{1};
  std::unordered_map<std::uint64_t, int> tries_;
  std::optional<NoiseTest> noise_test_;
  std::uint64_t visits_ = 0;
  double work_ = 0;
  double record_ = kInfinity;
  double deadline_ = kInfinity;
  bool stopped_ = false;
};

}  // namespace
}  // namespace algebra

std::vector<FittedFormula> refine(const std::vector<std::string>& starts, const FormulaData& data,
                                  const RefineOptions& options) {
  return algebra::Search(data, options).run(starts);
}

}  // namespace ansatz::detail
