// The weights of the rows on a mesh.
//
// In each cell an equation is divided by the size that its terms would have if every unknown varied by its own size
// over a fixed fraction of the domain. A weighted residual is then about the relative error that it causes, in any
// units.
//
// A cell counts with its volume times its RMS residual, not with the root of its volume as in the L2 norm. That is how
// much it disturbs the rest; and least squares then converges to the right function at a corner, and bears thin layers.
#pragma once

#include <ansatz/trainers/pinn/finish/mesh_problem.h>

namespace ansatz::detail {

/// [patch, unknown] for each row: the mean square of the row's change if that unknown changes by one. A last column has
/// the nonlocal terms, at their present size. The samples must be linearised without scales.
std::vector<Dense<double>> sensitivities(const TermSamples& samples, const MeshProblem& problem);

/// The largest RMS of each row in any patch.
std::vector<double> largest_in_patches(const Columns& rows, const PointSet& points);

/// From those of MeshProblem::levels. An unknown that has vanished gets the
/// size below which the equations do not feel it, or else keeps its `earlier` size.
std::vector<double> unknown_sizes(const std::vector<double>& measured, const TermSamples& domain,
                                  const MeshProblem& problem, const std::vector<double>& earlier);

struct RowWeights {
  /// [row][patch]: what multiplies the root of each point's weight.
  Columns factors;
  /// By patch: those factors for a row of size one.
  std::vector<double> units;

  /// [row][point], on these points or on others in the same patches.
  [[nodiscard]] Columns scales(const PointSet& points, bool is_energy) const;
};

/// `values` are the unscaled rows. Data get the weight one.
RowWeights row_weights(const TermSamples& samples, const Columns& values, MeshTerm::Role role,
                       const MeshProblem& problem, const std::vector<double>& sizes);

}  // namespace ansatz::detail
