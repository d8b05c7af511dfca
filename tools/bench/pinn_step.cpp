// The loss and gradient of the thesis's Burgers run, through the general engine: 1-20-20-20-1 tanh on 10,000 points.
#include <ansatz/tools/bench/bench.h>

#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>
#include <ansatz/trainers/pinn/train/collocation.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::bench {
namespace {

constexpr const char* kBurgers = R"json({
  "domain": {"z": [0, 30]},
  "parameters": {"lambda": 0.5},
  "networks": {"N": {"hidden": [20, 20, 20]}},
  "define": {"y": "sinh(z)", "correction": "N(z) - N(-z)"},
  "fields": {"U": "correction - y^(lambda / (1 + lambda)) * (y / (1 + y))^15"},
  "equations": [{"equation": "-lambda*U + ((1 + lambda)*y + U)*U_z / cosh(z) = 0", "weight": 0.1}],
  "conditions": [{"at": {"z": 30}, "equation": "correction = 0"}],
  "smoothness": 1,
  "sampling": {"type": "uniform", "points": 10000}
})json";

// Two calls, three derivatives, and three products with each weight matrix: forward, adjoint and gradient.
constexpr double kProductFlops = 10'000.0 * 2 * 3 * 3 * 2 * (20 + 400 + 400 + 20);

}  // namespace

void pinn_step() {
  using namespace detail;
  const PinnExperiment experiment = read_pinn(Config::parse(kBurgers, "pinn_step"));
  const std::vector<Program> programs = compile_terms(experiment.terms, experiment.model->ansatz());
  PinnObjective objective(programs, experiment.model->networks(), experiment.compute);
  objective.set_points(Collocation(experiment).state().training);
  const at::Tensor x = to_tensor(experiment.model->point());
  at::Tensor gradient = at::empty_like(x);
  const double seconds = report("burgers", [&] { objective.value_and_gradient(x, gradient); });
  fmt::print(stderr, "pinn_step: {:.1f} GFLOP/s in the layers' products\n", kProductFlops / seconds / 1e9);
}

}  // namespace ansatz::bench
