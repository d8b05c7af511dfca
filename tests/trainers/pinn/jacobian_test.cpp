// Nonlocal terms, block structure and held parameters, against finite differences.
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/pinn/train/collocation.h>
#include <ansatz/trainers/pinn/train/correction.h>
#include <trainers/optim/problems.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace ansatz::detail {
namespace {

using testing::relative_error;

void expect_consistent(LeastSquares& objective, const at::Tensor& x) {
  const at::Tensor r = objective.residuals(x);
  const at::Tensor direction = at::randn_like(x);
  std::vector<at::Tensor> blocks;
  objective.visit_jacobian(x, [&](const at::Tensor& block, const at::Tensor&) { blocks.push_back(block.clone()); });
  const at::Tensor transposed = at::cat(blocks, 1);
  const at::Tensor difference =
      (objective.residuals(x + 1e-6 * direction) - objective.residuals(x - 1e-6 * direction)) / 2e-6;
  EXPECT_LT(relative_error(transposed.t().mv(direction), difference), 1e-7);
  EXPECT_LT(relative_error(objective.pullback(x, r), transposed.mv(r)), 1e-11);
  at::Tensor gradient = at::empty_like(x);
  objective.value_and_gradient(x, gradient);
  EXPECT_LT(relative_error(gradient, 2 * transposed.mv(r)), 1e-11);

  const at::Tensor normal = x.new_zeros({x.numel() + 1, x.numel()}).t();
  if (!objective.add_normal_equations(x, normal)) return;
  EXPECT_LT(relative_error(normal.triu(), transposed.mm(at::cat({transposed.t(), r.unsqueeze(1)}, 1)).triu()), 1e-11);
}

TEST(Jacobian, HoldsForNonlocalTermsAndForBlocksOfNetworks) {
  for (const std::string back_end : {"fused", "tensor"}) {
    for (const std::string first : {"u_y + c*antiderivative(v*hilbert(u))*u = hilbert(c*v_y)", "u_y = c*w"}) {
      const testing::Posed posed(
          R"("domain": {"y": {"interval": ["-inf", "inf"], "reach": 5}}, "parameters": {"c": {"initial": 0.7}},
        "fields": {"u": {"growth": -1, "network": {"hidden": [3]}}, "v": {"growth": "-c - 1",
          "network": {"hidden": [4]}},
                   "w": {"network": {"hidden": [2]}}}, "sampling": {"points": 70}, "backend": ")" +
          fmt::format(R"({}", "equations": ["{}", "v_y = w*v", "w = 1"])", back_end, first));
      Ansatz& ansatz = posed.experiment.model->ansatz();
      const std::vector<Program> programs = compile_terms(posed.experiment.terms, ansatz);
      PinnObjective objective(programs, posed.experiment.model->networks(), posed.experiment.compute);
      objective.set_points(Collocation(posed.experiment).state().training);
      expect_consistent(objective, to_tensor(posed.x));

      objective.hold(held_networks(ansatz, {"net_v"}, 0));
      SubspaceObjective part(objective, subspace_of(ansatz, {"net_v"}, {.gain = 0.25, .residual = 2}),
                             to_tensor(posed.x));
      expect_consistent(part, part.restrict(to_tensor(posed.x)));
    }
  }
}

}  // namespace
}  // namespace ansatz::detail
