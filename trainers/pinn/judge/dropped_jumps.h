// A jump under a derivative has the slope zero unless walls were built for it. None are for one that moves with a field
// or a learned parameter, nor beyond the reach of splines.
#pragma once

#include <ansatz/core/check.h>
#include <ansatz/trainers/pinn/train/experiment.h>

#include <optional>

namespace ansatz::detail {

/// A failed check, if the answer x breaks a jump condition at a switch that is not among the `walls`.
std::optional<Check> check_for_dropped_jumps(const PinnExperiment& experiment, std::span<const double> x,
                                             const std::vector<std::string>& walls);

}  // namespace ansatz::detail
