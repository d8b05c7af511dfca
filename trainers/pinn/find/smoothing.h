// How smooth an unknown coefficient function is to be: the weight of its roughness is the one with which the fit would
// best predict rows that were left out.
#pragma once

#include <ansatz/trainers/pinn/find/first_guess.h>

namespace ansatz::detail {

/// Sets the problem's `smoothing`, and returns a start for it.
MeshFunctions choose_smoothing(MeshProblem& problem, const MeshFunctions& start, MeshSolver& solver);

}  // namespace ansatz::detail
