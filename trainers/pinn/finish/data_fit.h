// The statistics of a least-squares fit to data under equations, from its linearisation. Each column's noise is taken
// to be independent from row to row, and of the size that its own misfit shows.
#pragma once

#include <ansatz/trainers/pinn/finish/damped_solver.h>

namespace ansatz::detail {

struct DataFit {
  /// As in MeshSystem.
  double patterned_misfit = 0;
  /// The trace of the map from the data to their fitted values: how many numbers the data have fixed.
  double freedom = 0;
  /// Craven and Wahba's generalised cross-validation (1979): about the RMS misfit of rows that were left out.
  double cross_validation = 0;
  /// Of the learned parameters' free variables. NaN if the data are too few to show their noise.
  std::vector<double> standard_errors;
};

/// The system is linearised at a minimum, where it has these rows.
DataFit data_fit(const MeshSystem& system, DampedSolver& solver, const TermRows& rows);

}  // namespace ansatz::detail
