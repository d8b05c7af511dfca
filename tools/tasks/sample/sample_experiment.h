#pragma once

#include <ansatz/solvers/forward_models.h>
#include <ansatz/tools/tasks/common/task.h>

namespace ansatz::detail {

struct SampleExperiment {
  sample::Problem problem;
  sample::Model model;
  sample::Options options;
  std::optional<sample::Darcy> darcy;
  /// If the observations were made up, from these unknowns.
  Eigen::VectorXd truth;
  Json parameters;
};

SampleExperiment read_sample(const Config& document);

/// Also hands over the samples and the history.
Outcome report_samples(const SampleExperiment& experiment, const sample::Summary& summary, RunContext& context);

}  // namespace ansatz::detail
