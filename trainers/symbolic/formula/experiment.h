#pragma once

#include <ansatz/trainers/fit/experiment.h>
#include <ansatz/trainers/symbolic/formula/search.h>

#include <vector>

namespace ansatz::detail {

/// A `fit` experiment with the key `formula`, read and found sound.
struct FormulaExperiment {
  FitExperiment fit;
  double seconds = 0;
  std::vector<EdgeFunction> library;
};

/// Whether `formula` is there, and not false.
bool wants_formula(const Config& document);

/// Fills the defaults into the document. Throws InputError.
FormulaExperiment read_formula_experiment(const Config& document);

struct FormulaResult {
  /// For each target.
  std::vector<FoundFormula> found;
  /// It predicts by the chosen formulas.
  FitModel model;
  /// Whether the model's KAN equals the formulas; no KAN can hold some operations.
  bool has_kan = true;
  bool interrupted = false;
  bool out_of_time = false;
};

FormulaResult solve(const FormulaExperiment& experiment, const ProgressCallback& on_progress = {});

}  // namespace ansatz::detail
