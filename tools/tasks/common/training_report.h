// What every task that trains says about its training.
#pragma once

#include <ansatz/tools/tasks/common/task.h>
#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/loop/training.h>

#include <vector>

namespace ansatz::detail {

TrainingControl training_control(const RunContext& context);

/// Writes history.csv, and adds the status, the stages, their warnings and the curves to the outcome.
void report_training(const TrainingSummary& training, const std::vector<Stage>& stages, const Compute& compute,
                     RunContext& context, Outcome& outcome);

}  // namespace ansatz::detail
