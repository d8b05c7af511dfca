// The sequence of meshes for one problem.
//
// 1. Solve, and adapt the mesh to the solution, until its tails are small enough or more work stops paying.
// 2. Solve once more with every cell enriched. The change is the error before that; and with the rate at which the
//    residual and the tails fell, it gives the error after it.
// 3. Go on if that error is too large, if a dense probe finds a feature between the Gauss points, if the residual
//    stalls and cells graded towards the boundary cure that, or if the weakest mode is still unresolved.
#pragma once

#include <ansatz/core/memory.h>
#include <ansatz/trainers/pinn/finish/mesh_solver.h>

namespace ansatz::detail {

struct AdaptationGoal {
  /// The relative error wanted; 0 for rounding.
  double accuracy = 0;
  /// The most work for one factorisation, as work_on counts it.
  double most_work = 0;
  /// Without this, `accuracy` bounds the tails, and step 1 is all.
  bool estimates = true;
  /// In bytes. The rest is for the model, the report and other programs.
  double memory = 0.6 * usable_memory();
  /// It stalls once Newton's method has failed on so many meshes in a row.
  int most_failures = std::numeric_limits<int>::max();
};

struct Adapted {
  MeshSolution solution;
  /// By quantity, as RMS. Empty if there was no step 2.
  std::vector<double> errors;
  /// The solution before step 2, on the last mesh.
  Vector<double> reference;
  /// Whether the weakest mode costs nothing.
  bool is_free = false;
  /// Whether the equations and conditions disagree.
  bool has_conflict = false;
  Stop stop = Stop::kTolerance;
  std::vector<MeshRecord> records{};

  /// The largest relative one; infinite if there are none.
  [[nodiscard]] double error() const;
};

/// Nothing if even the first mesh is too large.
std::optional<Adapted> adapt(const MeshProblem& problem, const MeshFunctions& start, const AdaptationGoal& goal,
                             MeshSolver& solver);

}  // namespace ansatz::detail
