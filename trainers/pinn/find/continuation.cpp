#include <ansatz/trainers/pinn/find/continuation.h>

#include <ansatz/trainers/pinn/finish/diagnosis.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// In decades of the factor: where the path may begin, and its first, longest and shortest step.
constexpr std::array kBeginnings{2.0, 5.0, 10.0, 20.0, 45.0};
constexpr double kFirstStride = 1;
constexpr double kLongestStride = 8;
constexpr double kShortestStride = 0.02;
constexpr int kMostStrides = 120;
// All meshes together get so many times the most work for one.
constexpr double kPathWork = 60;
// A rough solution with a larger residual is a false minimum.
constexpr double kResidualOnPath = 3e-3;

// The slack falls by this factor at a time, and its error about in proportion, down to the second number.
constexpr double kSlackStep = 3;
constexpr double kLeastSlack = 1e-10;
// A slack gets up to so many meshes. They aim at a tail of the first share of it, and must reach the second.
constexpr int kMeshesPerSlack = 4;
constexpr double kAimPerSlack = 1e-3;
constexpr double kTailPerSlack = 0.1;

MeshProblem with_factor(const PosedProblem& posed, double decades) {
  std::vector<PosedTerm> terms = posed.terms();
  for (Expr& row : terms[0].rows) {
    const std::vector<Expr> jets = posed.jets_in({row});
    std::size_t highest = 1;
    for (const Expr jet : jets) highest = std::max(highest, jet->directions.size());
    std::map<Expr, Expr> larger;
    for (const Expr jet : jets) {
      if (jet->directions.size() == highest) larger[jet] = std::pow(10, decades) * jet;
    }
    row = substitute({row}, larger)[0];
  }
  return posed.compiled(terms);
}

}  // namespace

std::optional<MeshFunctions> continued(const PosedProblem& posed, const MeshFunctions& start, MeshSolver& solver) {
  AdaptationGoal goal = kRoughGoal;
  goal.most_failures = 1;
  const double last_work = solver.work() + kPathWork * goal.most_work;
  const auto solved = [&](double decades, const MeshFunctions& from) -> std::optional<MeshFunctions> {
    const std::optional<Adapted> adapted = adapt(with_factor(posed, decades), from, goal, solver);
    if (!adapted || !adapted->solution.has_converged() || !(adapted->solution.true_residual() < kResidualOnPath))
      return std::nullopt;
    return adapted->solution.functions;
  };
  std::optional<MeshFunctions> last;
  double decades = 0;
  for (const double beginning : kBeginnings) {
    if (!last) last = solved(decades = beginning, start);
  }
  double stride = kFirstStride;
  for (int k = 0; last && decades > 0; ++k) {
    if (k == kMostStrides || stride < kShortestStride || solver.work() > last_work) return std::nullopt;
    stride = std::min(stride, decades);
    if (std::optional<MeshFunctions> next = solved(decades - stride, *last)) {
      last = std::move(next);
      decades -= std::exchange(stride, std::min(kLongestStride, 1.5 * stride));
    } else {
      stride /= 3;
    }
  }
  return last;
}

std::optional<Tightened> tightened(const PosedProblem& posed, const MeshFunctions& start, MeshSolver& solver) {
  const double last_work = solver.work() + kPathWork * kRoughGoal.most_work;
  Tightened last{start, 1, 1};
  while (last.slack > kLeastSlack && solver.work() < last_work) {
    const double slack = last.slack / kSlackStep;
    const MeshProblem problem = posed.compiled(posed.terms(), slack);
    MeshSolution s = solver.solve(problem, last.functions, {.thorough = true});
    for (int k = 1; k < kMeshesPerSlack && s.tail > kAimPerSlack * slack; ++k) {
      const std::shared_ptr<const Mesh> mesh =
          problem.mesh_on(adapted(s.functions, s.sizes, kAimPerSlack * slack, kAimPerSlack * kAimPerSlack * slack));
      if (work_on(*mesh) > kRoughGoal.most_work) break;
      s = solver.solve(problem, s.functions.on(mesh), {.sizes = s.sizes, .thorough = true});
    }
    if (!(score_of(s) < kTailPerSlack * slack)) break;
    last = {s.functions, slack, largest_ratio(changes_from(last.functions, s.functions, problem), s.norms)};
  }
  return last.bias < 1 ? std::optional(last) : std::nullopt;
}

}  // namespace ansatz::detail
