// Fields whose KANs have been snapped, as formulas of the coordinates alone.
#pragma once

#include <ansatz/trainers/pinn/train/experiment.h>

#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

struct ClosedForm {
  /// For each field; or none, unless every network is a KAN of symbolic edges.
  std::vector<std::string> formulas;
  /// The largest of all residuals that the formulas leave on fresh points; 0 if there is only an energy.
  double residual = 0;
};

/// Constants are rounded as far as the equations and conditions allow.
ClosedForm closed_form(const PinnExperiment& experiment, std::span<const double> x);

}  // namespace ansatz::detail
