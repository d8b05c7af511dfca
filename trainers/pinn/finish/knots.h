#pragma once

#include <ansatz/trainers/pinn/train/experiment.h>

#include <vector>

namespace ansatz::detail {

/// The values of a coordinate at which the problem is not smooth: where a comparison of it switches, or the stretch of
/// a condition ends. No quadrature sees a jump that lies close to the end of a cell, so cells must end exactly there.
std::vector<double> needed_knots(const PinnExperiment& experiment, std::size_t axis);

}  // namespace ansatz::detail
