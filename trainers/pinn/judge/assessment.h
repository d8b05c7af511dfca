// Judges a result on points that were used neither to train it nor to choose it.
#pragma once

#include <ansatz/core/check.h>
#include <ansatz/trainers/pinn/train/experiment.h>

#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

struct ResidualSummary {
  std::string name;
  Term::Kind kind;
  double rms = 0;
  double max = 0;
  /// The RMS over that of the residual's terms, or over their natural size if that is larger.
  double relative = 0;
};

struct Assessment {
  /// Without the derivatives that `smoothness` adds, and without an energy.
  std::vector<ResidualSummary> residuals;
  std::optional<double> energy;
  std::int64_t fresh_points = 0;
  std::vector<Check> checks;
};

Assessment assess(const PinnExperiment& experiment, const PinnResult& result);

}  // namespace ansatz::detail
