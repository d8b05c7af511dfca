// Solves along a time, one window after another. A window is a single cell of high degree in time, with a mesh of its
// own in space, and starts from the last one's state. Its length follows the tail in time.
//
// Each window is solved once more with every cell enriched, which tells its own error. The linearised equations carry
// the error that it has inherited. So the estimate grows as a perturbation does: slowly in a wave, and exponentially in
// chaos.
#pragma once

#include <ansatz/trainers/pinn/find/windows.h>
#include <ansatz/trainers/pinn/finish/adaptation.h>

namespace ansatz::detail {

struct Marched {
  SplineAnswer splines;
  ErrorEstimate estimate;
};

/// The problem must have a time. Nothing if not even the first window has one solution.
std::optional<Marched> march(const PosedProblem& posed, const AdaptationGoal& goal, MeshSolver& solver);

}  // namespace ansatz::detail
