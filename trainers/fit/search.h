// Choices that a fit makes by validation, before its final training. They depend on the seed alone, never on the clock.
#pragma once

#include <ansatz/trainers/fit/trial.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Attempt {
  std::string description;
  std::int64_t parameters;
  double score;
};

/// Runs short trainings, and remembers how they went.
class Trials {
 public:
  Trials(const FitProblem& problem, ProgressCallback on_progress)
      : problem_(problem), on_progress_(std::move(on_progress)) {}

  Trial run(const Trial& start, const Split& split, const std::vector<Stage>& stages);
  void record(const Trial& trial, double score);

  [[nodiscard]] const FitProblem& problem() const { return problem_; }
  [[nodiscard]] const std::vector<Attempt>& attempts() const { return attempts_; }
  /// Once true, each further run returns at once.
  [[nodiscard]] bool interrupted() const { return interrupted_; }

 private:
  const FitProblem& problem_;
  ProgressCallback on_progress_;
  std::vector<Attempt> attempts_;
  std::int64_t steps_ = 0;
  bool interrupted_ = false;
};

/// At most this many rows of each part; a split's rows come in random order.
Split thinned(Split split, std::size_t most);

/// Against poor minima: takes `count` seeds through the start of the plan, and returns the best.
Trial best_restart(const Trial& start, int count, const Split& split, const std::vector<Stage>& plan, Trials& trials);

struct Choice {
  Trial trial;
  /// Whether it can be trained on all rows without early stopping.
  bool can_use_all_rows;
};

/// Chooses a KAN's shape, grid and penalty. The first of the folds judges all but the additive models.
Choice choose_model(const std::vector<Split>& folds, Trials& trials);

/// So many steps of Levenberg-Marquardt, or as much work of L-BFGS where that serves better: with many parameters, and
/// with over two classes, whose curvature one residual for each row cannot hold.
Stage descent_stage(int classes, std::int64_t parameters, std::int64_t steps, double damping);

}  // namespace ansatz::detail
