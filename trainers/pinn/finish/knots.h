// The values of a coordinate at which a problem is not smooth. No quadrature sees a jump that lies close to the end of
// a cell, or a pulse between its points, so cells must end there.
#pragma once

#include <ansatz/trainers/pinn/train/experiment.h>

#include <vector>

namespace ansatz::detail {

/// For each axis, in increasing order: where a comparison switches, where the stretch of a condition ends, where a
/// table's spline has its knots, and around each narrow feature of a given formula.
Columns needed_knots(const PinnExperiment& experiment);

/// Where a step function of this coordinate alone jumps; nothing if it does too often. The `known` places are sampled
/// too, since a short pulse is often written around one, as in abs(t - 5) < 0.001.
std::optional<std::vector<double>> jumps_of(Expr step, const Coordinate& coordinate, const std::vector<double>& known);

}  // namespace ansatz::detail
