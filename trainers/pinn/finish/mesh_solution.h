// The solution on one mesh, with all that the adaptation wants to know of it.
#pragma once

#include <ansatz/trainers/pinn/finish/data_fit.h>
#include <ansatz/trainers/pinn/finish/weakest_mode.h>

#include <functional>

namespace ansatz::detail {

/// Lists by quantity are in the order of MeshProblem::quantities.
struct MeshSolution {
  MeshFunctions functions;
  std::vector<double> sizes;
  /// What they would be without any floor.
  std::vector<double> largest;
  double tail = 0;
  TermWeights weights;

  /// As in MeshSystem, and what rounding alone would make of the residual.
  double residual = 0;
  double summed_residual = 0;
  double misfit = 0;
  double energy = 0;
  double rounding = 0;
  std::vector<double> hot_spots;
  /// As in NewtonResult.
  double remaining = 0;

  // By quantity, as RMS: its value, its deviation from its mean, its change from the start, and a correction's effect.
  std::vector<double> means;
  std::vector<double> norms;
  std::vector<double> variations;
  std::vector<double> changes;
  std::vector<double> corrections;

  /// What the last window's error becomes in this one: as coefficients, and by quantity as RMS.
  std::vector<double> inherited;
  std::vector<double> inherited_errors;

  DataFit fit;
  WeakestMode mode;
  MeshSystem::Probe probe;

  double steps = 0;
  double factorizations = 0;
  double work = 0;
  double seconds = 0;

  /// What rounding does not explain.
  [[nodiscard]] double true_residual() const;
  /// Whether Newton's method has come as near to a minimum as the mesh makes worth while.
  [[nodiscard]] bool has_converged() const;
};

struct MeshSettings {
  /// Those of the last solution; empty at first.
  std::vector<double> sizes;
  /// No size is taken to be smaller than these, if they are given.
  std::vector<double> least_sizes{};
  TermWeights weights{};
  int most_steps = 60;
  /// Of the nonlocal terms.
  double resolution = 1;
  /// For a solution whose error is to be estimated: it converges fully, and is probed.
  bool thorough = false;
  /// The weakest mode is sought if the tail is below this.
  double mode_below = 0;
  /// The error of MeshProblem::carried.
  std::optional<MeshFunctions> carried_error{};
};

MeshSolution solve_on_mesh(const MeshProblem& problem, const MeshFunctions& start, const MeshSettings& settings,
                           const std::function<void(double loss)>& on_step);

/// By quantity, as RMS.
std::vector<double> changes_from(const MeshFunctions& earlier, const MeshFunctions& functions,
                                 const MeshProblem& problem);

/// The fields at `functions`, minus those at `reference`, which is on the same mesh.
Columns differences_at(const Columns& points, const MeshProblem& problem, const MeshFunctions& functions,
                       const Vector<double>& reference);

}  // namespace ansatz::detail
