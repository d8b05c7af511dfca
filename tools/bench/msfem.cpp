// A million unknowns: the offline stage, a batch of sources, and a solve after a local change. `ansatz-cholmod` does
// the same work with a sparse Cholesky factorisation.
#include <ansatz/core/stopwatch.h>
#include <ansatz/solvers/msfem.h>
#include <ansatz/tools/bench/bench.h>
#include <ansatz/tools/bench/rough_medium.h>

#include <fmt/format.h>

namespace ansatz::bench {
namespace {

msfem::Solver<double> offline(int cells) {
  const detail::Stopwatch stopwatch;
  msfem::Solver<double> solver({{{cells / 32, cells / 32}, {cells, cells}}, rough_medium(cells)});
  static_cast<void>(solver.solve(msfem::Fields<double>::Ones(solver.problem().mesh.cells(), 1)));
  fmt::print("offline-{}\tansatz\t{:.0f}\n", cells, 1e3 * stopwatch.seconds());
  fmt::print(stderr, "offline-{}: with the coarse system and one solve; peak memory {:.2f} GB\n", cells,
             1e-9 * peak_memory());
  return solver;
}

}  // namespace

void msfem_scaling() {
  for (const int cells : {512, 1024, 2048}) offline(cells);
}

void msfem_solves() {
  msfem::Solver<double> solver = offline(kMediumCells);
  const Eigen::Index cells = solver.problem().mesh.cells();
  msfem::Solution<double> solution;
  const msfem::Fields<double> batch = msfem::Fields<double>::Random(cells, kBatchOfSources);
  report("batch", [&] { solver.solve(batch, {}, solution); });
  const msfem::Fields<double> one = msfem::Fields<double>::Ones(cells, 1);
  report("one", [&] { solver.solve(one, {}, solution); });
  std::vector<double> coefficient = solver.problem().coefficient;
  report("change", [&] {
    change_locally(coefficient);
    solver.set_coefficient(coefficient);
    solver.solve(one, {}, solution);
  });
}

}  // namespace ansatz::bench
