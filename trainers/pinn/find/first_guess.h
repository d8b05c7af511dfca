// Where Newton's method starts. A field with a `guess` starts there. Another starts as a constant: at the level that
// its conditions and data give it; or, if the equations are not finite there or do not feel it, at one where they
// balance.
#pragma once

#include <ansatz/trainers/pinn/finish/adaptation.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>

namespace ansatz::detail {

/// For a first answer that only has to be near: its tails, and the most work for a factorisation, half a second's.
inline const AdaptationGoal kRoughGoal{.accuracy = 1e-5, .most_work = 1e10, .estimates = false};

/// `problem` is compiled from `posed`, and may be a window of it.
MeshFunctions first_guess(const PosedProblem& posed, const MeshProblem& problem, MeshSolver& solver);

}  // namespace ansatz::detail
