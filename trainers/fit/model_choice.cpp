// Two families compete. Additive models, a spline for each input, are convex to fit, so their penalties are chosen by
// cross-validation; they are the answer for small, noisy tables. Deep KANs race on coarse grids, and the winner's grid
// is refined for as long as validation improves; they are the answer for clean data.
#include <ansatz/trainers/fit/search.h>

#include <ansatz/core/random.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ansatz::detail {
namespace {

// These bound the cost of a trial, which is rows times parameters squared.
constexpr std::int64_t kMostParameters = 2500;
constexpr std::size_t kRowsToChoose = 10'000;
constexpr std::size_t kRowsToRace = 1000;
// The race may cost this many row-steps, each weighted by its cost; a few seconds of one core.
constexpr double kRaceBudget = 6e8;
// Below this loss of the scaled targets, data count as clean: there is no noise to stop early for.
constexpr double kCleanLoss = 1e-4;
// Below this one, only rounding is left to gain.
constexpr double kExactLoss = 1e-24;
// On smooth data, quintic splines gain six decades for each decade of the grid.
constexpr int kFineDegree = 5;
constexpr std::array kGrids{5, 10, 20, 40, 80, 160, 320};
// Over the root of the validation rows: how far luck may move one fold's score.
constexpr double kLuck = 5;
// Of an input's range. If the middle half of its values is narrower, even knots would not resolve them.
constexpr double kSkewedMiddle = 0.05;
// A fine additive model must leave room to refine its grid, and labels cannot support many parameters.
constexpr std::int64_t kMostFineParameters = kMostParameters / 2;
constexpr std::int64_t kMostFineParametersForLabels = 200;
// Cross-validation trains the additive model many times, so with more edges each is poorer: from six cubic pieces to
// three, to a parabola, to a line.
constexpr int kMostRichEdges = 30;
constexpr int kMostCubicEdges = 200;
constexpr int kMostCurvedEdges = 600;
// Ratios of scores. A penalty is relaxed by up to so many decades, until it is clearly worse than the best, and is
// taken only if it is clearly better.
constexpr int kMostRelaxations = 8;
constexpr double kClearlyWorse = 1.01;
constexpr double kClearlyBetter = 0.995;
// A finer grid must earn its parameters by the first ratio; after the second, smoothing has nothing to add.
constexpr double kGridGain = 0.9;
constexpr double kDecisiveGain = 10;
// Fewer rows for each parameter would let a shape win the race by overfitting.
constexpr std::size_t kRaceRowsPerParameter = 4;
// These bound the race where its budget does not: the seeds of each shape, and those that go on.
constexpr std::size_t kMostRounds = 4;
constexpr std::size_t kMostFinalists = 4;
// Classes that can be separated drive the weights to infinity, unless a ridge holds them.
constexpr double kRidgeOfFineLabels = 1e-6;
constexpr double kRidgeOfDeepLabels = 1e-5;
// Leaves an additive model nearly linear.
constexpr Penalty kStiffestPenalty{1, 1e-1};
// Shares of the loss, since the smoothing that matters is about as large as the misfit.
constexpr std::array kSmoothings{0.0, 1e-6, 1e-3};

// Steps of Levenberg-Marquardt, and the damping that they start from.
struct Descent {
  std::int64_t steps;
  double damping;
};
// An additive regression is linear, so an undamped step solves it and the rest remove rounding. Labels make it convex.
constexpr Descent kLinearFold{3, 1e-12};
constexpr Descent kLinearOpening{3, 1e-8};
constexpr Descent kLinearRefinement{4, 1e-10};
constexpr Descent kConvexFold{20, 1e-4};
constexpr Descent kConvexOpening{10, 1e-8};
// A deep KAN starts far from a minimum, and needs less damping on each finer grid.
constexpr std::array kRaceOpening{Descent{12, 1e-2}, Descent{12, 1e-3}};
constexpr std::array kRaceFinal{Descent{15, 1e-4}, Descent{15, 1e-5}};
constexpr Descent kDeepRefinement{15, 1e-6};
// The fewest intervals on which a spline can turn twice.
constexpr int kCoarsestGrid = 3;

// Whether some input has most of its many values in a small part of its range.
bool is_skewed(const EncodedData& data, const Rows& rows) {
  return std::ranges::any_of(data.features, [&](const std::vector<double>& feature) {
    std::vector<double> values(rows.size());
    std::ranges::transform(rows, values.begin(), [&](std::size_t row) { return feature[row]; });
    std::ranges::sort(values);
    const double middle_half = values[values.size() * 3 / 4] - values[values.size() / 4];
    return middle_half > 0 && middle_half < kSkewedMiddle * (values.back() - values.front());
  });
}

class Chooser {
 public:
  Chooser(const std::vector<Split>& folds, Trials& trials)
      : trials_(trials),
        inputs_(static_cast<int>(trials.problem().data.features.size())),
        classes_(trials.problem().data.classes),
        outputs_(classes_ > 0 ? classes_ : trials.problem().data.residuals_per_row()) {
    for (const Split& fold : folds) folds_.push_back(thinned(fold, kRowsToChoose));
  }

  Choice run() {
    const Additive additive = best_additive();
    Choice choice{additive.folds[0], true};
    // One fold is a noisy judge, so a rival must win by more than its luck could give it.
    const double margin = 1 + kLuck / std::sqrt(static_cast<double>(folds_[0].validation.size()));
    double to_beat = std::min(additive.score, choice.trial.score()) / margin;
    const auto challenge = [&](const Trial& rival) {
      if (!(rival.score() < to_beat)) return;
      choice = {rival, classes_ == 0 && rival.score() < kCleanLoss};
      to_beat = rival.score() / margin;
    };
    if (!done(to_beat)) {
      if (const std::optional<Trial> fine = fine_additive()) challenge(*fine);
    }
    if (inputs_ > 1 && !done(to_beat)) {
      if (const std::optional<Trial> winner = race()) challenge(classes_ > 0 ? *winner : refined(*winner));
    }
    return choice;
  }

 private:
  struct Additive {
    std::vector<Trial> folds;
    double score = std::numeric_limits<double>::infinity();
  };

  [[nodiscard]] bool done(double score) const { return trials_.interrupted() || score < kExactLoss; }

  // With a grid, the knots move first.
  [[nodiscard]] Stage descent(const Descent& how, int grid = 0) const {
    Stage stage = descent_stage(classes_, 0, how.steps, how.damping);
    if (grid > 0) stage.regrid = RegridOptions{.grid = {grid}, .uniformity = uniformity_};
    return stage;
  }

  // Also settles how the knots of later models are placed.
  std::optional<Trial> fine_additive() {
    const Trial start{.spec = kan({}, classes_ > 0 ? 3 : kFineDegree, kCoarsestGrid),
                      .penalty = {.ridge = classes_ > 0 ? kRidgeOfFineLabels : 0}};
    if (start.spec.parameters() > (classes_ > 0 ? kMostFineParametersForLabels : kMostFineParameters))
      return std::nullopt;
    const auto fitted = [&] {
      return refined(
          trials_.run(start, folds_[0], {descent(classes_ > 0 ? kConvexOpening : kLinearOpening, kCoarsestGrid)}));
    };
    Trial even = fitted();
    if (!is_skewed(trials_.problem().data, folds_[0].training)) return even;
    uniformity_ = 0;
    Trial by_quantiles = fitted();
    if (by_quantiles.score() < even.score()) return by_quantiles;
    uniformity_ = 1;
    return even;
  }

  [[nodiscard]] NetworkSpec kan(std::vector<KanNodes> shape, int degree, int grid) const {
    const KanEdgeOptions edges{.extension = SplineExtension::kPolynomial,
                               .base = shape.empty() ? KanBase::kNone : KanBase::kSilu,
                               .learn_spline_weight = false};
    shape.insert(shape.begin(), inputs_);
    shape.emplace_back(outputs_);
    return {"model", KanOptions{.shape = shape, .grid = {grid}, .degree = {degree}, .edges = edges, .seed = 0}};
  }

  // As rich as the number of inputs allows, down to straight lines.
  [[nodiscard]] NetworkSpec additive_spec() const {
    const int edges = inputs_ * outputs_;
    const bool straight = edges > kMostCurvedEdges || 2 * inputs_ > std::ssize(folds_[0].training);
    NetworkSpec spec = straight || edges > kMostCubicEdges ? kan({}, straight ? 1 : 2, 1)
                                                           : kan({}, 3, edges <= kMostRichEdges ? 6 : 3);
    KanEdgeOptions& options = std::get<KanOptions>(spec.options).edges;
    options.extension = SplineExtension::kLinear;
    options.noise = 0;
    return spec;
  }

  Additive cross_validate(Additive start, const Penalty& penalty) {
    const Descent& how = classes_ > 0 ? kConvexFold : kLinearFold;
    Stage stage = descent_stage(classes_, start.folds[0].spec.parameters(), how.steps, how.damping);
    stage.least_gain *= 10;
    // The last point is wanted, not the one that happens to suit this fold.
    stage.keep_last = true;
    stage.log_every = stage.limits.steps;
    start.score = 0;
    for (std::size_t k = 0; k < folds_.size(); ++k) {
      start.folds[k].penalty = penalty;
      start.folds[k] = trials_.run(start.folds[k], folds_[k], {stage});
      start.score += start.folds[k].score() / static_cast<double>(folds_.size());
    }
    trials_.record(start.folds[0], start.score);
    return start;
  }

  // Relaxes the ridge of a nearly linear model, then its smoothing, then the ridge again.
  Additive best_additive() {
    Additive best =
        cross_validate({.folds = std::vector(folds_.size(), Trial{.spec = additive_spec()})}, kStiffestPenalty);
    for (double Penalty::* knob : {&Penalty::ridge, &Penalty::smoothing, &Penalty::ridge}) {
      Additive last = best;
      for (int step = 0; step < kMostRelaxations && !trials_.interrupted() && last.score < kClearlyWorse * best.score;
           ++step) {
        Penalty penalty = last.folds[0].penalty;
        penalty.*knob /= 10;
        const double previous = last.score;
        last = cross_validate(last, penalty);
        if (last.score < kClearlyBetter * best.score && !trials_.interrupted()) best = last;
        if (knob == &Penalty::ridge && last.score > kClearlyBetter * previous) break;
      }
    }
    return best;
  }

  [[nodiscard]] std::vector<NetworkSpec> deep_candidates() const {
    const KanNodes product(0, {2});
    std::vector<std::vector<KanNodes>> hidden{{1},    {product},    {2},           {{1, {2}}}, {3},
                                              {2, 1}, {product, 1}, {{0, {2, 2}}}, {5},        {3, 2}};
    if (outputs_ > 2) hidden = {{outputs_}, {{outputs_, {2}}}, {2 * outputs_}};
    std::vector<NetworkSpec> specs;
    for (const std::vector<KanNodes>& shape : hidden) {
      const NetworkSpec spec = kan(shape, classes_ > 0 ? 3 : kFineDegree, kCoarsestGrid);
      if (spec.parameters() <= std::min(kMostParameters, std::ssize(folds_[0].training) * outputs_))
        specs.push_back(spec);
    }
    return specs;
  }

  // Rounds of fresh seeds for every shape, until the budget is spent; then the best few go on for longer.
  std::optional<Trial> race() {
    const std::vector<NetworkSpec> specs = deep_candidates();
    std::vector<Trial> field;
    // Labels hold few digits, so less is to be won from them.
    const double budget = classes_ > 0 ? kRaceBudget / 4 : kRaceBudget;
    double spent = 0;
    for (std::size_t k = 0; k < kMostRounds * specs.size() && spent < budget && !trials_.interrupted(); ++k) {
      const NetworkSpec spec =
          specs[k % specs.size()].with_seed(RandomStream(trials_.problem().seed, "race", k).bits());
      const auto parameters = static_cast<double>(spec.parameters());
      const Split few =
          thinned(folds_[0], std::max(kRowsToRace, kRaceRowsPerParameter * static_cast<std::size_t>(parameters)));
      // A row's Jacobian grows with the parameters, and its share of the normal equations with their square.
      const double cost = static_cast<double>(kRaceOpening[0].steps + kRaceOpening[1].steps) *
                          static_cast<double>(few.training.size()) * parameters * (4 + parameters / 100);
      if (cost > 4 * kRaceBudget) continue;
      spent += cost;
      const Trial start{.spec = spec, .penalty = {.ridge = classes_ > 0 ? kRidgeOfDeepLabels : 0}};
      const Trial& trial = field.emplace_back(
          trials_.run(start, few, {descent(kRaceOpening[0], kCoarsestGrid), descent(kRaceOpening[1], kCoarsestGrid)}));
      trials_.record(trial, trial.score());
    }
    if (field.empty()) return std::nullopt;
    std::ranges::sort(field, {}, &Trial::score);
    field.resize(std::min(1 + field.size() / 4, kMostFinalists), field[0]);
    for (Trial& trial : field) {
      const Split few =
          thinned(folds_[0],
                  std::max(3 * kRowsToRace, kRaceRowsPerParameter * static_cast<std::size_t>(trial.spec.parameters())));
      const Trial further =
          trials_.run(trial, few, {descent(kRaceFinal[0], kGrids[0]), descent(kRaceFinal[1], kGrids[1])});
      trials_.record(further, further.score());
      if (further.score() < trial.score()) trial = further;
    }
    // A smaller network refines further, and so is worth a somewhat higher loss.
    return std::ranges::min(field, {}, [](const Trial& t) {
      return t.score() * (t.score() < kCleanLoss ? std::pow(static_cast<double>(t.spec.parameters()), 4) : 1e30);
    });
  }

  // Tries finer grids, each with and without smoothing, until several in a row bring nothing.
  Trial refined(Trial best) {
    Trial last = best;
    int misses = 0;
    const bool deep = best.spec.widths().size() > 2;
    for (const int grid : kGrids) {
      const std::int64_t parameters = best.spec.on_grid({grid}).parameters();
      if (grid < last.spec.kan()->grid[0]) continue;
      if (done(best.score()) || misses >= (deep ? 2 : 3) ||
          parameters > std::min(kMostFineParameters, std::ssize(folds_[0].training) * outputs_)) {
        break;
      }
      const std::vector<Stage> stage{descent(deep || classes_ > 0 ? kDeepRefinement : kLinearRefinement, grid)};
      const Trial start = last;
      for (const double share : kSmoothings) {
        const double smoothing = share > 0 ? share * best.score() : 0;
        Trial trial = start;
        trial.penalty.smoothing = smoothing;
        trial = trials_.run(trial, folds_[0], stage);
        trials_.record(trial, trial.score());
        if (smoothing > 0 && !(trial.score() < last.score())) break;
        last = trial;
        if (last.score() < best.score() / kDecisiveGain) break;
      }
      misses = last.score() < kGridGain * best.score() ? 0 : misses + 1;
      if (misses == 0) best = last;
    }
    return best;
  }

  Trials& trials_;
  int inputs_;
  int classes_;
  int outputs_;
  std::vector<Split> folds_;
  double uniformity_ = 1;
};

}  // namespace

Choice choose_model(const std::vector<Split>& folds, Trials& trials) { return Chooser(folds, trials).run(); }

}  // namespace ansatz::detail
