// Levenberg-Marquardt on one mesh. Its steps are undamped for as long as they work, so that a linear problem takes one
// factorisation. A step that fails is first corrected on the same factor, then shortened, and only then damped.
#pragma once

#include <ansatz/trainers/pinn/finish/damped_solver.h>

#include <functional>

namespace ansatz::detail {

struct NewtonResult {
  int steps = 0;
  /// About how far the minimum still is, in the system's norm. Infinite if none is in sight.
  double remaining = std::numeric_limits<double>::infinity();
  /// At the last point.
  TermRows rows;
};

/// Moves x, and leaves the system linearised there. Unless it is to be `thorough`, it stops once the loss falls slowly.
/// `on_step` is told of the loss before each step.
NewtonResult minimize(MeshSystem& system, DampedSolver& solver, Vector<double>& x, bool thorough, int most_steps,
                      const std::function<void(double)>& on_step);

/// The residual that rounding the entries of x causes.
double rounding_residual(const MeshSystem& system, const Vector<double>& x);

}  // namespace ansatz::detail
