#pragma once

#include <ansatz/solvers/blowup_models.h>
#include <ansatz/tools/tasks/common/task.h>

#include <optional>

namespace ansatz::detail {

/// A `rescale` experiment with initial data.
struct RescaleExperiment {
  /// At this multiple of the resolution.
  std::function<std::unique_ptr<rescale::Equation>(double)> equation;
  std::optional<rescale::Semilinear> semilinear;
  /// For the Hou-Li model: the limit of c_u, from the steady equation.
  std::optional<double> steady_rate;
  rescale::Options options;
  /// The largest relative difference between two resolutions that passes.
  double accuracy = 0;
  Json parameters;
};

struct RescaleResult {
  rescale::Summary fine;
  rescale::Summary coarse;
  GridFunction profile;
  /// Of the fine run's equation.
  std::unique_ptr<rescale::Equation> equation;
};

/// The largest relative difference of the blowup time, the rates and the lambdas.
double disagreement(const RescaleExperiment& experiment, const RescaleResult& result);

/// Also hands over the history.
Outcome report_rescaling(const RescaleExperiment& experiment, const RescaleResult& result, RunContext& context);

/// For an experiment without initial data.
std::unique_ptr<Task> make_steady_task(const Config& document);

}  // namespace ansatz::detail
