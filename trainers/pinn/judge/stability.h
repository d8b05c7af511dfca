// The eigenvalues of a StabilityProblem, by spectral collocation at several resolutions.
#pragma once

#include <ansatz/solvers/linalg/spectrum.h>
#include <ansatz/trainers/pinn/evaluate/model.h>
#include <ansatz/trainers/pinn/pose/stability_problem.h>

namespace ansatz::detail {

Spectrum linear_spectrum(const StabilityProblem& problem, const PinnModel& model, std::span<const double> x);

}  // namespace ansatz::detail
