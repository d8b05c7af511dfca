// What a solution says of itself, beside the one on the mesh before.
#pragma once

#include <ansatz/trainers/pinn/finish/mesh_solution.h>

namespace ansatz::detail {

/// Nothing below this share of a function can be told from rounding.
constexpr double kCoefficientRounding = 5e-16;
/// A relative error below this is as good as rounding.
constexpr double kRoundingError = 5e-14;

/// A tail is about so many times the error after enrichment.
constexpr double kTailPerError = 30;
/// What a residual says of the tails that a solution should have.
constexpr double kTailPerResidual = 1e-3;
/// Changes between meshes with larger tails say little of the error.
constexpr double kFewDigits = 1e-4;

/// The tail, or what the residual says that it should be.
double score_of(const MeshSolution& solution);

/// With no accuracy to meet, a mesh gets less work the better the solution is: a tenth for each five digits beyond a
/// few.
double share_of_work(double score);

/// For the next mesh, as in TermWeights.
double extension_weight(const MeshSolution& last);

/// Infinite if any is NaN, so that this cannot pass for small.
double largest_ratio(const std::vector<double>& values, const std::vector<double>& norms);

/// Whether the finer mesh has hardly lowered the residual.
bool has_stalled(const MeshSolution& before, const MeshSolution& after);

/// Whether a residual stays although the mesh resolves the solution, as it does if the problem has none.
bool has_conflict(const MeshSolution& before, const MeshSolution& after);

/// Whether Newton's steps stay long although the residual is tiny, as they do along a free mode.
bool is_adrift(const MeshSolution& solution);

/// Whether the weakest mode costs nothing.
bool is_free(const MeshSolution& before, const MeshSolution& after);

/// Whether the mesh, and not the problem, may be what stiffens the weakest mode. Its tail tells that only for ordinary
/// differential equations: a wave equation has weak modes of every frequency.
bool has_unresolved_mode(const MeshSolution& before, const MeshSolution& after, bool is_ordinary);

/// Whether the probe has found what the quadrature's points miss.
bool hides_something(const MeshSolution& solution);

/// With breaks on both sides of what it has found.
MeshAxes pinned_around(MeshAxes axes, const MeshSystem::Probe& probe, const std::vector<Chart>& charts);

/// By quantity, as RMS: the errors of `after`, whose mesh is that of `before` with every cell enriched.
std::vector<double> errors_of(const MeshSolution& before, const MeshSolution& after, bool has_energy);

}  // namespace ansatz::detail
