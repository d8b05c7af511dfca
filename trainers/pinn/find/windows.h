// What a march leaves: a solution in each window of time, and how those add up to one answer.
#pragma once

#include <ansatz/trainers/pinn/finish/error_estimate.h>
#include <ansatz/trainers/pinn/finish/mesh_solution.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>

namespace ansatz::detail {

struct Window {
  /// With one cell along the time.
  MeshFunctions functions;
  /// About their error, with what earlier windows have passed on.
  Vector<double> error;
  /// By quantity, as in MeshSolution.
  std::vector<double> errors;
  std::vector<double> norms;
  std::vector<double> means;
  std::vector<double> variations;
};

/// The problem between two times. The conditions at a single time stay only if it `is_first`.
MeshProblem window_of(const MeshProblem& whole, std::size_t axis, double from, double to, bool is_first);

// Both take windows that adjoin, in the order of time.

/// Windows share a spline for as long as the union of their meshes stays small.
SplineAnswer joined(const std::vector<Window>& windows, const PosedProblem& posed);
ErrorEstimate estimate_from(std::vector<Window> windows, const PosedProblem& posed, MeshProblem whole);

}  // namespace ansatz::detail
