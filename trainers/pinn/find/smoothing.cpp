#include <ansatz/trainers/pinn/find/smoothing.h>

#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// From a function that is all but a polynomial, to one that is held only where exact data say nothing.
constexpr double kMostSmoothing = 10;
constexpr double kLeastSmoothing = 1e-9;
constexpr double kSmoothingStep = 3.2;
// Small enough for the equations to hold, and large enough for the least smoothing to stay above rounding.
constexpr double kTrialDataWeight = 1e-3;
// The score is flat near its minimum, and noisy. So a rougher function must lower it by this factor, and the search
// ends once so many in a row have not.
constexpr double kWorthwhileScore = 0.98;
constexpr int kSpareTrials = 6;
// The mesh gets more cells until the functions could be rougher than the data allow.
constexpr double kTrialTail = 1e-4;

}  // namespace

MeshFunctions choose_smoothing(MeshProblem& problem, const MeshFunctions& start, MeshSolver& solver) {
  MeshProblem trial = problem;
  trial.smoothing = problem.smoothing = kMostSmoothing;
  const std::optional<Adapted> first = adapt(trial, start, kRoughGoal, solver);
  if (!first) return start;
  MeshSolution last = first->solution;
  MeshFunctions best = last.functions;
  double least = std::numeric_limits<double>::infinity();
  for (int idle = 0; idle < kSpareTrials && trial.smoothing > kLeastSmoothing; trial.smoothing /= kSmoothingStep) {
    std::shared_ptr<const Mesh> mesh = trial.mesh_on(adapted(last.functions, last.sizes, kTrialTail, 0));
    if (work_on(*mesh) > kRoughGoal.most_work) mesh = last.functions.mesh;
    last = solver.solve(trial, last.functions.on(mesh),
                        {.sizes = last.sizes, .weights = {kTrialDataWeight}, .thorough = true});
    ++idle;
    if (!(last.fit.cross_validation < kWorthwhileScore * least)) continue;
    least = last.fit.cross_validation;
    problem.smoothing = trial.smoothing;
    best = last.functions;
    idle = 0;
  }
  return best;
}

}  // namespace ansatz::detail
