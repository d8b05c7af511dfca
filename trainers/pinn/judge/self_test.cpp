#include <ansatz/trainers/pinn/judge/self_test.h>

#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>
#include <ansatz/trainers/pinn/train/collocation.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

constexpr const char* kExperiment = R"json({
  "domain": {"x": [0, 1], "y": [0, "inf"]},
  "parameters": {"c": {"initial": 0.7}},
  "fields": {"u": {"network": {"hidden": [9, 7]}}, "v": {"network": {"hidden": [8], "activation": "silu"}}},
  "equations": ["u_xx + c*v_xy = sin(u)", "u*v_x = exp(-y)"],
  "sampling": {"points": 200}
})json";

}  // namespace

double back_end_difference(const Compute& compute) {
  const PinnExperiment experiment = read_pinn(Config::parse(kExperiment, "the self-test"));
  const std::vector<Program> programs = compile_terms(experiment.terms, experiment.model->ansatz());
  const auto results_of = [&](const Compute& where) {
    PinnObjective objective(programs, experiment.model->networks(), where);
    objective.set_points(Collocation(experiment).state().training);
    const at::Tensor x = to_tensor(experiment.model->point()).to(where.tensor_options());
    at::Tensor gradient = at::empty_like(x);
    const double loss = objective.value_and_gradient(x, gradient);
    const at::Tensor normal = at::zeros({x.numel(), x.numel()}, x.options());
    objective.visit_jacobian(x, [&](const at::Tensor& rows, const at::Tensor&) { normal.addmm_(rows, rows.t()); });
    return std::array{at::scalar_tensor(loss, at::kDouble), gradient.cpu(), normal.cpu()};
  };
  const auto expected = results_of({});
  const auto actual = results_of(compute);
  std::vector<at::Tensor> errors;
  errors.reserve(expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k)
    errors.push_back((actual[k] - expected[k]).norm() / expected[k].norm());
  return at::stack(errors).max().item<double>();
}

}  // namespace ansatz::detail
