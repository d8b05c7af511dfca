// A best-first search over formulas. Each round takes a few members that are short, little dominated and little
// visited, fits their neighbours on a few rows, and admits the good ones after a refit on more. The population starts
// afresh now and then, since one family of approximations tends to crowd out the rest.
#include <ansatz/models/symbolic/polish.h>

#include <ansatz/core/threads.h>
#include <ansatz/models/symbolic/notation.h>
#include <ansatz/models/symbolic/polisher.h>
#include <ansatz/models/symbolic/rewrites.h>
#include <ansatz/trainers/symbolic/local/moves.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>
#include <utility>

namespace ansatz::detail {
namespace algebra {
namespace {

constexpr std::size_t kQuickRows = 80;
constexpr std::size_t kRankingRows = 320;
/// Fixed, so that the result does not depend on the number of threads.
constexpr int kParentsInRound = 6;
/// A member that this many others dominate is dropped.
constexpr std::size_t kDepth = 12;
constexpr double kMostComplexity = 42;

struct Member {
  Tree tree;
  double misfit = kInfinity;
  double complexity = 0;
  std::uint64_t shape = 0;
  int visits = 0;
  int rank = 0;

  /// Lower is better. A longer formula must be more than slightly closer.
  [[nodiscard]] double loss() const { return std::log(std::max(misfit, kExactMisfit)) + 0.03 * complexity; }
};

/// The members that fewer than `depth` others beat in both complexity and loss.
class Population {
 public:
  explicit Population(std::size_t depth) : depth_(depth) {}

  void admit(const std::vector<Member>& newcomers) {
    members_.insert(members_.end(), newcomers.begin(), newcomers.end());
    // A newcomer that only repeats a member must not reset its visits.
    std::ranges::stable_sort(
        members_, {}, [](const Member& m) { return std::pair(m.complexity, m.loss() - (m.visits > 0 ? 0.02 : 0)); });
    std::vector<Member> kept;
    std::vector<double> losses;
    std::unordered_set<std::uint64_t> shapes;
    bars_.clear();
    for (Member& member : members_) {
      const auto place = std::ranges::upper_bound(losses, member.loss());
      member.rank = static_cast<int>(place - losses.begin());
      const auto is_twin = [&](const Member& other) {
        return std::abs(other.misfit - member.misfit) < 1e-4 * member.misfit;
      };
      if (std::cmp_greater_equal(member.rank, depth_) || shapes.contains(member.shape) ||
          std::ranges::any_of(kept, is_twin))
        continue;
      shapes.insert(member.shape);
      losses.insert(place, member.loss());
      if (losses.size() >= depth_) bars_.emplace_back(member.complexity, losses[depth_ - 1]);
      kept.push_back(std::move(member));
    }
    members_ = std::move(kept);
  }

  /// The loss that a newcomer has to beat.
  [[nodiscard]] double bar(double complexity) const {
    const auto after = std::ranges::upper_bound(bars_, complexity, {}, &std::pair<double, double>::first);
    return after == bars_.begin() ? kInfinity : std::prev(after)->second;
  }

  /// A copy of the member whose turn it is.
  Member visit() {
    const auto next = std::ranges::min_element(members_, {}, [](const Member& m) {
      return (m.rank + 1) * std::pow(m.visits + 1, 1.3) * std::pow(std::max(m.complexity, 8.0), 1.5);
    });
    Member parent = *next;
    ++next->visits;
    return parent;
  }

  [[nodiscard]] const std::vector<Member>& members() const { return members_; }

 private:
  std::size_t depth_;
  std::vector<Member> members_;
  std::vector<std::pair<double, double>> bars_;
};

/// The fits of one parent's neighbours, which read the population and do not change it.
class Trial {
 public:
  Trial(const Sample& few, const Sample& more, const Population& population)
      : quick_(few), ranking_(more), population_(population) {}

  void prepare(Tree& tree) {
    release(tree);
    normalize(tree, quick_.sample().domain);
    other_work += 0.7e-6 * complexity(tree);
  }

  /// Fits a canonical tree, and versions of it with rounder powers and fewer terms.
  void consider(Tree tree, bool is_start = false) {
    double misfit = quick_.fit(tree, 7, 0.03);
    const auto excess = [&] {
      const auto is_loose = [](const Tree* node) { return node->is_factor() && node->free; };
      const double hope = complexity(tree) - 2.5 * static_cast<double>(std::ranges::count_if(nodes_of(tree), is_loose));
      return Member{.misfit = misfit, .complexity = hope}.loss() - population_.bar(hope);
    };
    if (!(misfit < kInfinity) || (!is_start && excess() > 2)) return;
    misfit = quick_.fit(tree, 25, 0.02);
    if (!is_start && excess() > 0.2) return;
    keep(tree, misfit);
    for (const double reach : {0.06, 0.16, 0.5}) {
      if (!round_powers(tree, reach)) continue;
      prepare(tree);
      misfit = quick_.fit(tree, 12, 0.02);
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
      const bool is_half = std::abs(node->number - half) < (node->kind == Kind::kVariable ? 0.1 : 0.25);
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
    if (!(Member{.misfit = misfit, .complexity = size}.loss() < bar + 0.1)) return;
    normalize(tree, quick_.sample().domain);
    misfit = ranking_.fit(tree, misfit < 1e-8 ? 20 : 3, 0.02);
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
  std::ranges::sort(sizes);
  // Halfway to relative errors, so that a few large values do not decide everything.
  const double floor = sizes[sizes.size() * 2 / 3];
  if (floor > 0) sample.weigh(sample.y, floor);
  return sample;
}

/// For each row, the nearest other one.
std::vector<std::size_t> nearest_rows(const Sample& sample) {
  std::vector<std::size_t> nearest(sample.rows());
  std::vector<double> distances(sample.rows());
  std::vector<double> units(sample.x.size());
  std::ranges::transform(sample.x, units.begin(), [](const std::vector<double>& column) {
    const auto [low, high] = std::ranges::minmax(column);
    return high > low ? 1 / (high - low) : 0;
  });
  for (std::size_t row = 0; row < sample.rows(); ++row) {
    std::ranges::fill(distances, 0);
    for (std::size_t k = 0; k < units.size(); ++k) {
      for (std::size_t i = 0; i < distances.size(); ++i)
        distances[i] += std::pow((sample.x[k][i] - sample.x[k][row]) * units[k], 2);
    }
    distances[row] = kInfinity;
    nearest[row] = std::ranges::min_element(distances) - distances.begin();
  }
  return nearest;
}

class Search {
 public:
  Search(const FormulaData& data, const RefineOptions& options)
      : data_(data), options_(options), all_(search_sample(data)) {}

  std::vector<FittedFormula> run(const std::vector<std::string>& starts) {
    std::vector<Tree> given(starts.size());
    std::ranges::transform(starts, given.begin(),
                           [&](const std::string& text) { return read_tree(text, data_.names); });
    for (Tree& tree : given) tree = polished(std::move(tree), all_, data_.names, 0.03 * options_.work, work_);
    const std::vector<Tree> guesses = first_guesses(more_, Dictionary(more_), work_);
    RandomStream random(options_.seed, "formula restarts");
    double span = 1;
    for (int epoch = 0; epoch == 0 || !finished(); ++epoch, span *= 1.3) {
      std::vector<Tree> seeds(guesses.begin(), guesses.begin() + 2);
      const auto is_drawn = [&](const Tree&) { return epoch == 0 || random.uniform() < (epoch % 2 == 0 ? 0.15 : 0); };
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
      if (loss > record - 0.7) continue;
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
    if (parent.visits > 0 && random.uniform() < 0.3) {
      std::vector<Tree> forms = rearrangements(parent.tree);
      if (!forms.empty()) parent.tree = std::move(forms[random.below(static_cast<int>(forms.size()))]);
      trial.prepare(parent.tree);
    }
    if (trial.fitter().fit(parent.tree, 4, 0.02) == kInfinity) return;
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
    work_ += trial.work() + 3e-4;
    for (const std::uint64_t shape : trial.shapes) ++tries_[shape];
    population_.admit(trial.found);
    best_.admit(trial.found);
  }

  [[nodiscard]] double length(const Member& member) const {
    return description_length(member.misfit, member.complexity, more_.rows());
  }

  /// How long to look for a shorter formula after this one: for ever, unless it leaves only rounding or noise.
  double patience(const Member& member) {
    const Tree tree = polished(member.tree, all_, data_.names, 0.01, work_);
    Fitter fitter(all_);
    const double misfit = fitter.inspect(tree);
    const double budget = std::pow(complexity(tree) / 12, 3);
    if (misfit < 1e-24) return 0.1 * budget;
    if (misfit == kInfinity) return kInfinity;
    if (nearest_.empty()) nearest_ = nearest_rows(all_);
    double agreement = 0;
    double squares = 0;
    const Values residual = fitter.residual();
    for (std::size_t i = 0; i < residual.size(); ++i) {
      agreement += residual[i] * residual[nearest_[i]] > 0 ? 1 : -1;
      squares += std::pow(residual[i] / all_.weight[i], 2);
    }
    const auto rows = static_cast<double>(all_.rows());
    if (agreement < 3 * std::sqrt(rows)) return 0.3 + budget;
    return std::sqrt(squares / rows) < 1.05 * options_.noise ? 0.5 + 3 * budget : kInfinity;
  }

  bool finished() {
    stopped_ = stopped_ || work_ >= options_.work || (options_.go_on && !options_.go_on());
    if (stopped_ || best_.members().empty()) return stopped_;
    const Member& leader = *std::ranges::min_element(best_.members(), {}, [&](const Member& m) { return length(m); });
    if (length(leader) < record_ - 5) {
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
    gains.resize(std::min<std::size_t>(gains.size(), 12));
    for (const auto& [gain, member] : gains) trees.push_back(member->tree);
    trees.push_back(sum({term(1)}));

    std::vector<FittedFormula> formulas(trees.size());
    const auto count = static_cast<int>(trees.size());
    parallel_shares(count, count, [&](int share, std::int64_t, std::int64_t) {
      double work = 0;
      const Tree tree = polished(trees[share], all_, data_.names, std::clamp(0.01 * options_.work, 0.03, 0.1), work);
      formulas[share] =
          is_finite(tree) ? measured(write_tree(tree, data_.names), data_) : FittedFormula{.error = kInfinity};
    });
    std::ranges::stable_sort(formulas, {}, [](const FittedFormula& f) { return std::pair(f.size, f.error); });
    const double rounding = std::sqrt(kExactMisfit * dot(all_.y, all_.y) / static_cast<double>(all_.rows()));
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
  std::vector<std::size_t> nearest_;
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
