#include <ansatz/trainers/pinn/finish/mesh_solver.h>

#include <ansatz/trainers/pinn/finish/diagnosis.h>

namespace ansatz::detail {

MeshSolution MeshSolver::solve(const MeshProblem& problem, const MeshFunctions& start, const MeshSettings& settings) {
  if (interrupted_) throw Interruption();
  const auto report = [&](double loss) {
    const Progress progress{.activity = "splines", .step = steps_++, .seconds = stopwatch_.seconds(), .loss = loss};
    interrupted_ = control_.on_progress && !control_.on_progress(progress);
    if (interrupted_) throw Interruption();
  };
  MeshSolution s =
      journal_.solution(context_, start, settings, [&] { return solve_on_mesh(problem, start, settings, report); });
  work_ += s.work;
  const Vector<double>& x = s.functions.x;
  records_.push_back({start.mesh->size(),
                      s.steps,
                      s.factorizations,
                      s.seconds,
                      s.residual,
                      largest_ratio(s.changes, s.norms),
                      {x.end() - std::ssize(problem.first_parameters), x.end()}});
  return s;
}

}  // namespace ansatz::detail
