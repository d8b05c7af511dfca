// Judges a result on points that were used neither to train it nor to choose it.
#pragma once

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
  std::vector<Check> checks;
};

Assessment assess(const PinnExperiment& experiment, const PinnResult& result);

}  // namespace ansatz::detail
