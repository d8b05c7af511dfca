// Judges a result on points that were used neither to train it nor to choose it.
#pragma once

#include <ansatz/trainers/pinn/finish/error_estimate.h>
#include <ansatz/trainers/pinn/train/experiment.h>
#include <ansatz/trainers/problem/residual_checks.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct Assessment {
  /// Without the derivatives that `smoothness` adds, and without an energy.
  std::vector<ResidualSummary> residuals;
  std::optional<double> energy;
  std::int64_t fresh_points = 0;
  /// What training would minimise, on those points.
  double loss = 0;
  std::vector<Check> checks;
};

/// The checks rest on the estimate; or where there is none, on the residuals and on the course of the training.
Assessment assess(const PinnExperiment& experiment, const PinnResult& result, const ErrorEstimate& estimate = {});

}  // namespace ansatz::detail
