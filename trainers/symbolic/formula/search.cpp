#include <ansatz/trainers/symbolic/formula/search.h>

#include <ansatz/core/random.h>
#include <ansatz/core/threads.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/symbolic/formula/kan_starts.h>
#include <ansatz/trainers/symbolic/formula/structure.h>
#include <ansatz/trainers/symbolic/local/refine.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <memory>

namespace ansatz::detail {
namespace {

/// More rows would slow the search without changing which formula wins. Only the final constants gain from them.
constexpr std::size_t kRowsToSearch = 1500;
constexpr std::size_t kRowsToJudge = 500;
constexpr std::size_t kRowsToPolish = 20'000;
constexpr std::size_t kRowsOfSlice = 500;

/// The first look ends simple laws before a network is trained. Then the work doubles with each round, up to a bound
/// that leaves turns for the other problems.
constexpr double kWorkOfFirstLook = 0.15;
constexpr double kWorkOfFirstRound = 0.4;
constexpr double kMostWorkOfRound = 3;
constexpr double kWorkToPolish = 0.02;
/// A problem that a plainly simpler one stands for keeps only this share, in case the reduction is wrong.
constexpr double kShareWhenDelegated = 1.0 / 6;
/// Each polishes a front of its own, and more seeds add little.
constexpr int kMostLocalSearches = 8;
/// Each one that is tried costs the training of a network.
constexpr std::size_t kMostReductions = 3;
/// How many of the leading formulas start a local search, lend their parts to reductions, and are handed to a parent.
constexpr std::size_t kLeadersToStart = 4;
constexpr std::size_t kLeadersToHint = 3;
constexpr std::size_t kLeadersToLift = 2;

/// A formula within this factor of the best network's error has nothing left to explain.
constexpr double kNoiseFloorSlack = 1.05;
/// In description length. A round that gains less has only moved the constants.
constexpr double kGainOfRound = 2;
/// A fit's derivatives are this much less accurate than its values. Below the least tolerance true structure would be
/// missed, and above the largest anything would pass. Second derivatives are less accurate again.
constexpr double kErrorOfSlopes = 20;
constexpr double kLeastTolerance = 0.01;
constexpr double kLargestTolerance = 0.1;
constexpr double kErrorOfCurvatures = 1.5;
/// A variable seems idle if its effect is below such a multiple of the network's error: boldly first, then warily.
constexpr std::array kIdleEffects{3.0, 0.5};
/// A reduction holds if its network's error is within this factor of the first one's. Without noise two trainings can
/// differ severalfold by chance, so a further multiple is allowed, up to a small share of the target's deviation.
constexpr double kReductionSlack = 1.15;
constexpr double kLuckOfTraining = 4;
constexpr double kMostLuck = 2e-3;
/// The noise in a slice, over the network's median error.
constexpr double kNoiseOfSlice = 2;

/// What all problems of a search share.
struct Context {
  const std::vector<EdgeFunction>& library;
  /// The user's variables.
  std::vector<std::string> names;
  RandomStream random;
  Budget& budget;

  std::uint64_t next_seed() { return random.bits() >> 32U; }
};

/// A function to find: the user's, or a simpler one from which the formula of its parent can be put together.
class Problem {
 public:
  /// `meanings` has a formula of the user's variables for each variable.
  Problem(Samples samples, std::vector<std::string> meanings, Context& context)
      : samples_(std::move(samples)), meanings_(std::move(meanings)), context_(context), hall_(samples_) {}
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  [[nodiscard]] HallOfFame& hall() { return hall_; }

  /// One round: the simpler problems first, and then this one from their answers.
  void improve(int round) {
    if (!std::exchange(started_, true)) {
      search_locally({}, kWorkOfFirstLook);
      if (is_open()) find_structure();
    }
    std::vector<std::string> starts;
    for (const Reduced& reduced : reduced_) lift(reduced, round, starts);
    const std::vector<std::string> hints = join_slices(round, starts);
    if (!is_open()) return;

    double work = std::min(kWorkOfFirstRound * std::pow(2, round), kMostWorkOfRound);
    if (is_delegated_) {
      work *= kShareWhenDelegated;
    } else if (round > 0 && !is_at_noise_floor()) {
      for (const std::string& start :
           kan_starts(samples_, context_.library, round - 1, context_.next_seed(), context_.budget))
        starts.push_back(polished(start));
    }
    search_locally(std::move(starts), work);

    if (is_open() && !is_delegated_ && slopes_ && reduced_.size() < kMostReductions && !is_at_noise_floor()) {
      std::vector<std::string> formulas = hall_.leaders(kLeadersToHint);
      formulas.insert(formulas.end(), hints.begin(), hints.end());
      if (reduce_by_first(reductions_through(formulas, *slopes_, tolerance_)))
        lift(reduced_.back(), round, starts = {});
    }
  }

  [[nodiscard]] bool is_at_noise_floor() const {
    return surrogate_ && hall_.best().error <= kNoiseFloorSlack * least_error_ && hall_.leaves_noise();
  }

  [[nodiscard]] std::optional<double> network_error() const {
    return surrogate_ ? std::optional(least_error_) : std::nullopt;
  }

  void list_structure(std::vector<std::string>& findings) const {
    findings.insert(findings.end(), findings_.begin(), findings_.end());
    for (const Reduced& reduced : reduced_) reduced.problem->list_structure(findings);
    for (const auto& slice : slices_) slice->list_structure(findings);
  }

 private:
  struct Reduced {
    Reduction reduction;
    std::unique_ptr<Problem> problem;
  };

  [[nodiscard]] bool is_open() const { return !hall_.is_exact() && context_.budget.remains(); }

  [[nodiscard]] std::string meaning(const std::string& formula) const {
    return in_terms_of(formula, samples_.all.names, meanings_, context_.names);
  }

  [[nodiscard]] std::string meaning(const VariableGroup& group) const {
    std::vector<std::string> texts(group.size());
    std::ranges::transform(group, texts.begin(), [&](std::size_t k) { return meanings_[k]; });
    return fmt::format("{}", fmt::join(texts, ", "));
  }

  std::string polished(const std::string& formula) {
    hall_.consider(formula);
    context_.budget.spend(kWorkToPolish);
    std::string text = polish(formula, samples_.training_rows()).text;
    hall_.consider(text);
    return text;
  }

  // Each thread searches from its own seed.
  void search_locally(std::vector<std::string> starts, double work) {
    if (!is_open()) return;
    std::ranges::copy(hall_.leaders(kLeadersToStart), std::back_inserter(starts));
    work = std::min(work, context_.budget.left());
    context_.budget.spend(work);
    const FormulaData data = samples_.training_rows();
    const std::uint64_t seed = context_.next_seed();
    std::vector<std::vector<FittedFormula>> fronts(std::min(thread_count(), kMostLocalSearches));
    std::atomic<bool> going = true;
    parallel_shares(std::ssize(fronts), static_cast<int>(fronts.size()), [&](int share, auto begin, auto end) {
      const auto go_on = [&] { return share == 0 ? going = context_.budget.go_on() : going.load(); };
      for (auto k = begin; k < end; ++k)
        fronts[k] = refine(starts, data, {.work = work, .seed = seed + k, .go_on = go_on});
    });
    for (const std::vector<FittedFormula>& front : fronts) {
      for (const FittedFormula& formula : front) hall_.consider(formula.text);
    }
  }

  void fit_network() {
    surrogate_ = fit_surrogate(samples_, context_.next_seed(), context_.budget);
    residuals_ = samples_.residuals(surrogate_->predict(samples_.all.x));
    least_error_ = error_ = samples_.held_out_rms(residuals_);
  }

  void find_structure() {
    if (!surrogate_) fit_network();
    if (samples_.variables() < 2 || !is_open() || !std::isfinite(error_)) return;
    slopes_ = slopes_of([&](const Columns& x) { return surrogate_->predict(x); }, samples_.all);
    tolerance_ = std::clamp(kErrorOfSlopes * error_ / deviation_of(samples_.all.y), kLeastTolerance, kLargestTolerance);
    is_delegated_ = drop_idle_variables() ||
                    reduce_by_first(reductions_through(simple_pieces(samples_.all.names), *slopes_, tolerance_));
    if (is_delegated_ || !is_open()) return;

    if (const auto scaling = find_scaling(*slopes_, tolerance_)) reduce_by_first({*scaling});
    separation_ = find_separation(*slopes_, kErrorOfCurvatures * tolerance_);
    if (separation_) {
      separate(*separation_);
    } else if (const auto group = find_symmetric_group(*slopes_, tolerance_)) {
      findings_.push_back(meaning(*group) + " seem to act through one combination");
      add_slice(*group, [](double value) { return value; });
    }
  }

  bool drop_idle_variables() {
    for (const double multiple : kIdleEffects) {
      Reduction reduction;
      VariableGroup idle;
      for (std::size_t k = 0; k < samples_.variables(); ++k) {
        if (slopes_->effects[k] > multiple * error_) {
          reduction.inputs.push_back(samples_.all.names[k]);
        } else {
          idle.push_back(k);
        }
      }
      if (idle.empty() || reduction.inputs.empty() || !reduce(reduction)) continue;
      findings_.push_back("no effect of " + meaning(idle));
      return true;
    }
    return false;
  }

  bool reduce_by_first(const std::vector<Reduction>& reductions) {
    const std::size_t most_tried = tried_.size() + kMostReductions;
    for (const Reduction& reduction : reductions) {
      if (tried_.size() == most_tried) break;
      if (!reduce(reduction)) continue;
      if (reduction.factor != "1") findings_.push_back("a factor " + meaning(reduction.factor));
      for (const std::string& input : reduction.inputs) {
        if (std::ranges::count(samples_.all.names, input) == 0) findings_.push_back("a combination " + meaning(input));
      }
      return true;
    }
    return false;
  }

  // A test only suggests a reduction. It holds if a network does about as well with fewer inputs.
  bool reduce(const Reduction& reduction) {
    if (!is_open() || std::ranges::count(tried_, reduction) > 0) return false;
    tried_.push_back(reduction);
    Samples samples{
        .all = {.x = evaluate_formulas(reduction.inputs, samples_.all.names, samples_.all.x), .y = samples_.all.y},
        .training = samples_.training};
    const std::vector<double> factor = samples_.values(reduction.factor);
    std::ranges::transform(samples.all.y, factor, samples.all.y.begin(), std::divides());
    std::vector<std::string> meanings;
    double size = root_mean_square(samples.all.y);
    for (std::size_t k = 0; k < reduction.inputs.size(); ++k) {
      samples.all.names.push_back(fmt::format("v{}", k));
      meanings.push_back(meaning(reduction.inputs[k]));
      size = std::max(size, root_mean_square(samples.all.x[k]));
    }
    if (!std::isfinite(size)) return false;

    auto problem = std::make_unique<Problem>(std::move(samples), std::move(meanings), context_);
    problem->fit_network();
    std::vector<double> residuals = problem->residuals_;
    std::ranges::transform(residuals, factor, residuals.begin(), std::multiplies());
    const double error = samples_.held_out_rms(residuals);
    const double luck = std::min(kLuckOfTraining * error_, kMostLuck * deviation_of(samples_.all.y));
    if (error > kReductionSlack * error_ + luck) return false;
    least_error_ = std::min(least_error_, error);
    reduced_.push_back({reduction, std::move(problem)});
    return true;
  }

  void lift(const Reduced& reduced, int round, std::vector<std::string>& starts) {
    if (!is_open()) return;
    Problem& problem = *reduced.problem;
    problem.improve(round);
    for (const std::string& formula : problem.hall_.leaders(kLeadersToLift)) {
      if (hall_.is_exact()) return;
      const std::string inner =
          in_terms_of(formula, problem.samples_.all.names, reduced.reduction.inputs, samples_.all.names);
      const std::string& factor = reduced.reduction.factor;
      starts.push_back(polished(factor == "1" ? inner : fmt::format("({})*({})", factor, inner)));
    }
  }

  // Where slices cross: a row near the middle, at which the function is far from zero.
  [[nodiscard]] std::size_t central_row() const {
    std::vector<double> distances(slopes_->value.size());
    for (const std::vector<double>& x : slopes_->x) {
      const double middle = median_of(x);
      const double scale = deviation_of(x);
      for (std::size_t r = 0; r < x.size() && scale > 0; ++r) distances[r] += std::pow((x[r] - middle) / scale, 2);
    }
    for (std::size_t r = 0; r < distances.size(); ++r)
      distances[r] = (1 + distances[r]) / std::pow(slopes_->value[r], 2);
    return std::ranges::min_element(distances) - distances.begin();
  }

  // The surrogate along some variables. Noise of the size of its error hides that error from the search.
  void add_slice(const VariableGroup& group, const std::function<double(double)>& transform) {
    const Samples base = samples_.thinned(kRowsOfSlice * 4 / 5, kRowsOfSlice / 5);
    const std::size_t centre = central_row();
    Columns x(base.variables());
    for (std::size_t k = 0; k < x.size(); ++k) x[k].assign(base.rows(), samples_.all.x[k][centre]);
    Samples slice{.training = base.training};
    std::vector<std::string> meanings;
    for (const std::size_t k : group) {
      x[k] = base.all.x[k];
      slice.all.x.push_back(x[k]);
      slice.all.names.push_back(base.all.names[k]);
      meanings.push_back(meanings_[k]);
    }
    const bool relative = surrogate_->has_logarithmic_target();
    std::vector<double> errors(residuals_.size());
    for (std::size_t r = 0; r < errors.size(); ++r)
      errors[r] = std::abs(relative ? residuals_[r] / samples_.all.y[r] : residuals_[r]);
    const double noise = kNoiseOfSlice * median_of(errors);
    slice.all.y = surrogate_->predict(std::move(x));
    for (double& y : slice.all.y) y = transform(y + noise * (relative ? y : 1) * context_.random.normal());
    if (std::isfinite(root_mean_square(slice.all.y)))
      slices_.push_back(std::make_unique<Problem>(std::move(slice), std::move(meanings), context_));
  }

  void separate(const Separation& separation) {
    const int power = separation.power;
    const std::string whole = power == 1 ? "a sum" : fmt::format("to the power {}, a sum", power);
    findings_.push_back(fmt::format("{} of a function of {} and one of {}", power == 0 ? "a product" : whole,
                                    meaning(separation.first), meaning(separation.second)));
    const double centre = surrogate_->predict(slice(samples_.all.x, static_cast<std::int64_t>(central_row()), 1))[0];
    add_slice(separation.first, [&](double y) { return power == 0 ? y : std::pow(y, power); });
    add_slice(separation.second,
              [&](double y) { return power == 0 ? y / centre : std::pow(y, power) - std::pow(centre, power); });
  }

  // Returns the slices' formulas, whose parts may reduce this problem.
  std::vector<std::string> join_slices(int round, std::vector<std::string>& starts) {
    std::vector<std::string> hints;
    for (const auto& slice : slices_) {
      if (!is_open()) return hints;
      if (round < 2 || !slice->is_at_noise_floor()) slice->improve(round);
      std::ranges::copy(slice->hall_.leaders(kLeadersToHint), std::back_inserter(hints));
    }
    if (!separation_ || slices_.size() != 2) return hints;
    const int power = separation_->power;
    const double sign = power % 2 == 0 ? common_sign(slopes_->value) : 1;
    for (const std::string& first : slices_[0]->hall_.leaders(kLeadersToLift)) {
      for (const std::string& second : slices_[1]->hall_.leaders(kLeadersToLift)) {
        if (hall_.is_exact()) return hints;
        starts.push_back(polished(power == 0 ? fmt::format("({})*({})", first, second)
                                             : fmt::format("{}*({} + ({}))^(1/{})", sign, first, second, power)));
      }
    }
    return hints;
  }

  Samples samples_;
  std::vector<std::string> meanings_;
  Context& context_;
  HallOfFame hall_;
  bool started_ = false;

  std::optional<ScaledNetwork> surrogate_;
  std::vector<double> residuals_;
  /// Held out: of the surrogate, and the least of it and those of the reduced problems.
  double error_ = 0;
  double least_error_ = 0;
  std::optional<Slopes> slopes_;
  double tolerance_ = 0;

  std::vector<Reduction> tried_;
  std::vector<Reduced> reduced_;
  /// A reduced problem is plainly simpler, and gets most of the work.
  bool is_delegated_ = false;
  std::optional<Separation> separation_;
  std::vector<std::unique_ptr<Problem>> slices_;
  std::vector<std::string> findings_;
};

}  // namespace

FoundFormula search_formula(const Samples& samples, const std::vector<EdgeFunction>& library, std::uint64_t seed,
                            Budget& budget) {
  Context context{library, samples.all.names, RandomStream(seed, "formula search"), budget};
  Problem problem(samples.thinned(kRowsToSearch, kRowsToJudge), samples.all.names, context);
  HallOfFame& hall = problem.hall();
  for (int round = 0; !hall.is_exact() && budget.remains(); ++round) {
    const double before = hall.best().length;
    problem.improve(round);
    budget.show_error(hall.best().error);
    // Noise admits many formulas, so the best must hold its place for a round.
    if (hall.best().length > before - kGainOfRound && round > 0 && problem.is_at_noise_floor()) break;
  }

  FoundFormula found{.chosen = hall.best(),
                     .front = hall.front(),
                     .exact = hall.is_exact(),
                     .leaves_noise = hall.is_exact() || hall.leaves_noise()};
  if (const auto error = problem.network_error()) found.comparison = {hall.best().error, *error};
  problem.list_structure(found.structure);
  if (samples.training > kRowsToSearch) {
    // More rows sharpen the constants, and may show where a formula fails.
    const Samples more = samples.thinned(kRowsToPolish, kRowsToPolish);
    HallOfFame wider(more);
    for (const JudgedFormula& formula : found.front) wider.consider(formula.text);
    if (!wider.is_exact() && !budget.interrupted())
      wider.consider(polish(wider.best().text, more.training_rows()).text);
    found.chosen = wider.best();
    found.front = wider.front();
    found.exact = wider.is_exact();
  }
  return found;
}

}  // namespace ansatz::detail
