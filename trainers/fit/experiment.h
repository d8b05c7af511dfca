#pragma once

#include <ansatz/trainers/fit/read_data.h>
#include <ansatz/trainers/fit/search.h>

#include <optional>
#include <vector>

namespace ansatz::detail {

/// A `fit` experiment, read and found sound.
struct FitExperiment {
  FitData data;
  Encoding encoding;
  /// Its rows are those of `data.train`, and then those of `data.validation`.
  FitProblem problem;
  /// More than one only where a search can cross-validate.
  std::vector<Split> folds;
  /// Nothing if validation is to choose the model, its penalty and its stages.
  std::optional<Trial> start;
  std::vector<Stage> stages;
  int restarts = 1;
  /// An estimate of the most that a run needs, in bytes.
  double memory = 0;
};

/// Fills the defaults into the document. Throws InputError.
FitExperiment read_fit(const Config& document);

struct FitResult {
  FitModel model;
  Penalty penalty;
  /// The final training, and the restarts or the search before it.
  std::vector<Stage> stages;
  TrainingSummary training;
  std::vector<Attempt> attempts;
  /// The model as it was before it saw the first fold's validation rows, if it ever did.
  FitModel unspoiled;
  bool used_all_rows = false;
  bool search_interrupted = false;
};

FitResult solve(const FitExperiment& experiment, const TrainingControl& control = {});

}  // namespace ansatz::detail
