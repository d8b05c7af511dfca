// Find, finish and judge: the way from an experiment to its answer.
//
// 1. Unless the file has stages or networks of its own, splines try first. They march if there is a time, and otherwise
//    solve the whole at once: from a first guess or an earlier run, and by continuation if that fails. Most problems
//    end here.
// 2. Otherwise, or if they get few digits, the networks are trained.
// 3. With `accuracy`, splines take over the networks' answer and finish it.
// 4. If that fails too, or was not asked for, splines correct the networks' answer, to estimate its error.
//
// The answer is the one with the lowest estimate.
#pragma once

#include <ansatz/trainers/pinn/finish/error_estimate.h>
#include <ansatz/trainers/pinn/train/experiment.h>

#include <functional>
#include <optional>

namespace ansatz::detail {

struct PinnAnswer {
  /// If splines are the answer: the experiment with them for its networks.
  std::optional<PinnExperiment> splines;
  /// For splines it has no points, and its losses are not set.
  PinnResult result;
  /// One for each of the result's. The splines' comes last.
  std::vector<Stage> stages;
  ErrorEstimate estimate;
  /// For each mesh on the way to the splines: its unknowns, and the relative change from the one before.
  Columns convergence;
  bool trained_networks = false;
};

/// Calls `solve` with the control that it is given, on all ranks.
using NetworkTraining = std::function<PinnResult(const TrainingControl&)>;

/// The answer must not outlive the experiment. `document` is what that was read from.
PinnAnswer find_answer(const PinnExperiment& experiment, const Config& document, const TrainingControl& control,
                       const NetworkTraining& train_networks);

}  // namespace ansatz::detail
