// The change v of a solution that the problem resists least: it minimises v'A v / v'B v, where v'B v sums the squared
// relative changes of the fields and the learned parameters. If the problem leaves a direction free, this is one.
#pragma once

#include <ansatz/trainers/pinn/finish/damped_solver.h>

namespace ansatz::detail {

struct WeakestMode {
  /// The smallest singular value of J, or eigenvalue of an energy's Hessian. Negative if it was not sought.
  double stiffness = -1;
  /// What rounding alone would make of it.
  double rounding = 0;
  /// How far errors of relative size one in all rows can move the solution along it.
  double amplification = 0;
  /// As largest_tail gives it.
  double tail = 0;
  /// For each quantity: the mode's RMS and its mean. The squares of the first add up to one.
  std::vector<double> shares;
  std::vector<double> means;
  /// The coordinates at which it changes a field most.
  std::vector<double> peak;
};

/// The quantities are linearised, and scaled so that B is their J'J. The solver must have a factor.
WeakestMode weakest_mode(const MeshSystem& system, DampedSolver& solver, const TermSamples& quantities,
                         std::span<const double> sizes);

}  // namespace ansatz::detail
