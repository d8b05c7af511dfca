// A start for Newton's method where it has none. The highest derivatives of each equation are multiplied by a large
// factor, which makes the problem nearly linear: a flow becomes viscous, and a long interval short. The factor then
// falls to one, in steps that each start from the last solution.
#pragma once

#include <ansatz/trainers/pinn/find/first_guess.h>

namespace ansatz::detail {

/// Nothing if the path is lost.
std::optional<MeshFunctions> continued(const PosedProblem& posed, const MeshFunctions& start, MeshSolver& solver);

/// The same for a free boundary, which Newton's method moves only a point at a time. The obstacle starts soft, and
/// hardens for as long as meshes can follow, as in a penalty method.
struct Tightened {
  MeshFunctions functions;
  double slack;
  /// About the relative error that this slack causes.
  double bias;
};
std::optional<Tightened> tightened(const PosedProblem& posed, const MeshFunctions& start, MeshSolver& solver);

}  // namespace ansatz::detail
