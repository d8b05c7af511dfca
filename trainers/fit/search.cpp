#include <ansatz/trainers/fit/search.h>

#include <ansatz/core/random.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Enough to tell a good minimum from a poor one on a coarse grid.
constexpr std::size_t kRowsPerRestart = 1000;
constexpr std::int64_t kStepsPerRestart = 20;
// Fewer rows for each parameter would let a restart win by overfitting.
constexpr std::size_t kRestartRowsPerParameter = 5;
// A step of Levenberg-Marquardt does the work of about so many others.
constexpr std::int64_t kStepsPerGaussNewtonStep = 10;
// L-BFGS needs about so many steps to learn the curvature at all, and a longer history gains nothing on noisy rows.
constexpr std::int64_t kFewestLbfgsSteps = 100;
constexpr int kLbfgsHistory = 20;
// The cost of Levenberg-Marquardt grows with the square of the parameters, and on labels it needs more steps.
constexpr std::int64_t kMostToRegressByGaussNewton = 1500;
constexpr std::int64_t kMostToClassifyByGaussNewton = 500;
// A step that gains a smaller share of the loss ends a descent. L-BFGS has long runs of small steps between large ones.
constexpr double kLeastGaussNewtonGain = 1e-4;
constexpr double kLeastLbfgsGain = 1e-7;

}  // namespace

Trial Trials::run(const Trial& start, const Split& split, const std::vector<Stage>& stages) {
  const auto report = [this](const Progress& progress) {
    if (on_progress_ && !interrupted_)
      interrupted_ = !on_progress_({.activity = "search", .step = steps_++, .loss = progress.loss});
    return !interrupted_;
  };
  return train(start, problem_, split, stages, {.on_progress = report});
}

void Trials::record(const Trial& trial, double score) {
  std::string description = trial.spec.summary();
  if (trial.penalty.smoothing > 0) description += fmt::format(", smoothing {:.0e}", trial.penalty.smoothing);
  if (trial.penalty.ridge > 0) description += fmt::format(", ridge {:.0e}", trial.penalty.ridge);
  attempts_.push_back({description, trial.spec.parameters(), score});
}

Split thinned(Split split, std::size_t most) {
  for (Rows* rows : {&split.training, &split.validation}) rows->resize(std::min(rows->size(), most));
  return split;
}

Trial best_restart(const Trial& start, int count, const Split& split, const std::vector<Stage>& plan, Trials& trials) {
  // The second part moves the knots to where the activations have gone.
  std::vector<Stage> opening{plan[0], plan[std::min<std::size_t>(1, plan.size() - 1)]};
  if (opening[1].origin != 0) opening.pop_back();
  for (Stage& stage : opening) {
    if (stage.edit) continue;
    const bool gauss_newton = std::holds_alternative<LevenbergMarquardtOptions>(stage.optimizer);
    stage.limits.steps = std::min(stage.limits.steps, kStepsPerRestart * (gauss_newton ? 1 : kStepsPerGaussNewtonStep));
    stage.limits.seconds = StoppingRule{}.seconds;
  }
  const auto parameters = static_cast<std::size_t>(start.spec.parameters());
  const Split few = thinned(split, std::max(kRowsPerRestart, kRestartRowsPerParameter * parameters));
  std::optional<Trial> best;
  for (int k = 0; k < count && !trials.interrupted(); ++k) {
    const NetworkSpec spec = start.spec.with_seed(RandomStream(trials.problem().seed, "restart", k).bits());
    Trial trial = trials.run({.spec = spec, .penalty = start.penalty}, few, opening);
    trials.record(trial, trial.score());
    if (!best || trial.score() < best->score()) best = std::move(trial);
  }
  return *best;
}

Stage descent_stage(int classes, std::int64_t parameters, std::int64_t steps, double damping) {
  if (classes > 2 || parameters > (classes > 0 ? kMostToClassifyByGaussNewton : kMostToRegressByGaussNewton)) {
    return {.type = "lbfgs",
            .optimizer = LbfgsOptions{.history = kLbfgsHistory},
            .limits = {.steps = std::max<std::int64_t>(kStepsPerGaussNewtonStep * steps, kFewestLbfgsSteps)},
            .least_gain = kLeastLbfgsGain,
            .log_every = 10};
  }
  return {
      .type = "lm",
      .optimizer = LevenbergMarquardtOptions{.solver = LevenbergMarquardtOptions::Solver::kNormal, .damping = damping},
      .limits = {.steps = steps},
      .least_gain = kLeastGaussNewtonGain,
      .log_every = 1};
}

}  // namespace ansatz::detail
