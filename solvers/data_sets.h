// Pairs of a problem and its solution, for training operators. Grids have x as their last axis.
#pragma once

#include <ansatz/data/array.h>

#include <cstdint>

namespace ansatz::detail {

/// Both are [sample, channel, grid...].
struct SolvedSamples {
  Array inputs;
  Array targets;
};

struct DataSetOptions {
  int samples = 200;
  /// Points along each axis.
  int grid = 33;
  /// The domain's side, in units of the training domain's. What follows is given for a side of 1.
  double scale = 1;
  /// The random fields' correlation length.
  double length = 0.15;
  /// Drive the solution by random boundary data, with no source.
  bool random_boundary = false;
  double wavenumber = 10;
  double viscosity = 0.01;
  /// Of Burgers's equation: the rows from t = 0 to 1; or 1 for the last alone.
  int times = 1;
  std::uint64_t seed = 0;
};

/// From a, which is 2 or 12 by the sign of a random field, to u with -div(a grad u) = 1 and u = 0 around the square.
SolvedSamples darcy_samples(const DataSetOptions& options);
/// From a smooth a in (0.5, 1.5) to Re u and Im u, with div(a grad u) + k^2 u = -f and absorbing sides; f is a bump.
SolvedSamples helmholtz_samples(const DataSetOptions& options);
/// From u at t = 0 to u later, with u_t + u u_x = viscosity u_xx on a periodic interval.
SolvedSamples burgers_samples(const DataSetOptions& options);

}  // namespace ansatz::detail
