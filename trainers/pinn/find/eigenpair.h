// The start for an eigenvalue problem: one parameter, equations and conditions that zero satisfies, and one more
// condition that fixes the amplitude. About zero and the parameter's initial value s, the others read
//
//   A u + (lambda - s) B u = 0,
//
// so the eigenvalue nearest to s belongs to the largest one of A^-1 B, which Arnoldi's method finds.
#pragma once

#include <ansatz/trainers/pinn/find/first_guess.h>

namespace ansatz::detail {

/// Nothing if the problem is of another kind. `document` is what its experiment was read from.
std::optional<MeshFunctions> nearest_eigenpair(const PosedProblem& posed, const Config& document, MeshSolver& solver);

}  // namespace ansatz::detail
