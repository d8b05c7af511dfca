// One step of the spline solver for Poisson's equation on a square, from 10,000 to 100,000 unknowns: the linearisation,
// the factorisation and the solve. Nested dissection should keep its time within n^1.5, and its memory within n log n.
#include <ansatz/tools/bench/bench.h>
#include <ansatz/trainers/pinn/finish/damped_solver.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::bench {

void spline_step() {
  using namespace detail;
  constexpr int kDegree = 11;
  const PinnExperiment experiment =
      read_pinn(Config::parse(R"json({"domain": {"x": [0, 1], "y": [0, 1]}, "fields": {"u": {}},
      "equations": ["u_xx + u_yy = exp(x*y)"], "conditions": [{"at": "boundary", "equation": "u = 0"}]})json",
                              "the benchmark"));
  const MeshProblem problem = PosedProblem(SplineFields(experiment), experiment.model->point(), false).compiled();
  const double idle = peak_memory();
  // Unknowns, seconds and bytes.
  std::vector<std::array<double, 3>> rows;
  for (const int cells : {10, 18, 32}) {
    AxisMesh axis{.breaks = {0}, .degrees = std::vector(cells, kDegree), .shared = 2};
    for (int k = 1; k <= cells; ++k) axis.breaks.push_back(k / static_cast<double>(cells));
    MeshSystem system(problem, problem.mesh_on({axis, axis}), 1);
    const Vector<double> x = Vector<double>::Zero(system.mesh()->size());
    system.weigh(x, {1}, {});
    const double seconds = report(fmt::format("unknowns-{}", x.size()),
                                  [&] { DampedSolver(system).solve(system.pull(system.linearize(x)), 0); });
    rows.push_back({static_cast<double>(x.size()), seconds, peak_memory() - idle});
    fmt::print(stderr, "{} unknowns: {:.0f} MB\n", x.size(), 1e-6 * rows.back()[2]);
  }
  const auto growth = [&](int column) {
    return std::log(rows.back()[column] / rows[0][column]) / std::log(rows.back()[0] / rows[0][0]);
  };
  const double n_log_n =
      1 + std::log(std::log(rows.back()[0]) / std::log(rows[0][0])) / std::log(rows.back()[0] / rows[0][0]);
  fmt::print(stderr, "time grows like n^{:.2f} (at most 1.5), and memory like n^{:.2f} (n log n is {:.2f})\n",
             growth(1), growth(2), n_log_n);
}

}  // namespace ansatz::bench
