// The law of a blowup with a logarithmic correction, fitted to the last decade of a run of Semilinear:
//
//   rate = limit + coefficient / tau + ...,   lambda = coefficient / tau + ...
//
// In tau these converge only like log(tau)/tau. Each rate is a power series in lambda, though, and 1/lambda is a tau
// plus a logarithm, so those are what is fitted.
#pragma once

#include <ansatz/solvers/rescale.h>

#include <optional>

namespace ansatz::detail {

struct BlowupLaw {
  std::vector<double> limits;
  std::vector<double> coefficients;
  double lambda_coefficient = 0;
};

/// Nothing if the run is too short to show it.
std::optional<BlowupLaw> fit_law(const std::vector<rescale::Moment>& history);

}  // namespace ansatz::detail
