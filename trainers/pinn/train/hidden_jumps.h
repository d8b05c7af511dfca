// A step between the nodes of a quadrature costs no energy, and a network that finds one makes it so sharp that no
// other rule sees it either. But it breaks the mean value theorem between any two points on either side.
#pragma once

#include <ansatz/trainers/pinn/evaluate/model.h>

#include <span>

namespace ansatz::detail {

/// Whether a field changes between neighbouring points, on lines through the domain, by more than its slopes explain.
/// The lines are as fine as a grid of `points` points, so that a rule of twice as many sees any layer that they
/// resolve.
bool hides_a_jump(const PinnModel& model, std::span<const double> x, std::int64_t points);

}  // namespace ansatz::detail
