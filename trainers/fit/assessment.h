// How well a fit predicts, in the user's units.
#pragma once

#include <ansatz/core/check.h>
#include <ansatz/trainers/fit/experiment.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Scores {
  /// "train", "validation" or "test".
  std::string name;
  /// At most some thousands of the rows, with the predictions, for plots.
  Dataset sample;
  Columns predicted;
  std::size_t rows = 0;

  // Of a regression: for each target, and pooled.
  std::vector<double> target_rmse;
  std::vector<double> target_r2;
  double rmse = 0;
  double r2 = 0;

  // Of a classification.
  double accuracy = 0;
  double cross_entropy = 0;
};

struct FitAssessment {
  /// The training rows first, and the most independent ones last.
  std::vector<Scores> scores;
  /// alpha in error ~ grid^-alpha, over the refinements after the first that at least halved the validation error.
  std::optional<double> scaling_exponent;
  std::vector<Check> checks;
};

FitAssessment assess(const FitExperiment& experiment, const FitResult& result);

}  // namespace ansatz::detail
