#include <ansatz/core/error.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <gtest/gtest.h>
#include <torch/nn/module.h>
#include <trainers/optim/problems.h>

#include <stdexcept>

namespace ansatz {
namespace {

using testing::DenseProblem;
using testing::largest;
using Reason = MinimizeSummary::Reason;

MinimizeSummary run(const StoppingRule& rule, const MinimizeCallback& callback = {}) {
  DenseProblem problem = testing::rosenbrock();
  at::Tensor x = testing::rosenbrock_start();
  const MinimizeSummary summary = minimize(problem, x, LbfgsOptions{}, rule, callback);
  EXPECT_EQ(summary.loss, problem.loss(x));
  EXPECT_GT(summary.evaluations, summary.steps);
  return summary;
}

TEST(Minimize, SaysWhyItStopped) {
  const MinimizeSummary counted = run({.steps = 7});
  EXPECT_EQ(counted.reason, Reason::kSteps);
  EXPECT_EQ(counted.steps, 7);
  EXPECT_EQ(run({.steps = 0}).steps, 0);
  EXPECT_EQ(run({.seconds = 0}).reason, Reason::kSeconds);

  const MinimizeSummary reached = run({.tolerance = 1e-3});
  EXPECT_EQ(reached.reason, Reason::kTolerance);
  EXPECT_LE(reached.loss, 1e-3);
  EXPECT_GT(run({.steps = reached.steps - 1}).loss, 1e-3);

  const MinimizeSummary cancelled = run({}, [](const MinimizeProgress& progress) { return progress.steps < 3; });
  EXPECT_EQ(cancelled.reason, Reason::kCancelled);
  EXPECT_EQ(cancelled.steps, 3);
}

TEST(Minimize, KeepsTheBestFinitePointWhenAdamOvershoots) {
  DenseProblem problem([](const at::Tensor& x) { return x.log(); },
                       [](const at::Tensor& x) { return at::diag(1 / x); });
  at::Tensor x = at::full({1}, 5, at::kDouble);
  const MinimizeSummary summary = minimize(problem, x, AdamOptions{.rate = 1.9});
  EXPECT_EQ(summary.reason, Reason::kNotFinite);
  EXPECT_EQ(summary.loss, problem.loss(x));
  EXPECT_NEAR(x.item<double>(), 1.2, 0.05);
}

struct Network : torch::nn::Module {
  at::Tensor slopes = register_parameter("slopes", at::randn({8}, at::kDouble));
  at::Tensor shifts = register_parameter("shifts", at::randn({8}, at::kDouble));
  at::Tensor weights = register_parameter("weights", at::randn({8, 1}, at::kDouble));
  at::Tensor tied = register_parameter("tied", weights);
  at::Tensor frozen = register_parameter("frozen", at::ones({}, at::kDouble), false);
  at::Tensor unused = register_parameter("unused", at::ones({2}, at::kDouble));

  [[nodiscard]] at::Tensor loss() const {
    const at::Tensor t = at::linspace(-1, 1, 30, at::kDouble).unsqueeze(1);
    return (frozen * at::tanh(t * slopes + shifts).mm(weights) - at::sin(2 * t)).square().mean();
  }
};

TEST(ModuleObjective, SsbroydenTrainsAModule) {
  at::manual_seed(1);
  Network network;
  const at::NoGradGuard no_grad;  // The closure is traced regardless.
  const MinimizeSummary summary =
      minimize(network, [&] { return network.loss(); }, BroydenOptions{}, {.steps = 2000, .tolerance = 1e-10});
  EXPECT_EQ(summary.reason, Reason::kTolerance);
  EXPECT_EQ(network.loss().item<double>(), summary.loss);
  EXPECT_EQ(network.frozen.item<double>(), 1);
  EXPECT_EQ(largest(network.unused - 1), 0);
  EXPECT_FALSE(network.weights.grad().defined());
  EXPECT_EQ(ModuleObjective(network, [&] { return network.loss(); }).read().numel(), 26);
}

TEST(ModuleObjective, AnExceptionLeavesTheBestWeights) {
  at::manual_seed(2);
  Network network;
  int calls = 0;
  double latest = 0;
  const auto loss = [&] { return ++calls < 20 ? network.loss() : throw std::domain_error("the closure failed"); };
  const auto watch = [&](const MinimizeProgress& progress) {
    latest = progress.loss;
    return true;
  };
  EXPECT_THROW(minimize(network, loss, LbfgsOptions{}, {}, watch), std::domain_error);
  EXPECT_EQ(network.loss().item<double>(), latest);
}

TEST(ModuleObjective, RejectsWhatCannotBeTrained) {
  Network network;
  EXPECT_THROW(minimize(network, [&] { return network.slopes * 2; }), InputError);
  EXPECT_THROW(minimize(network, [&] { return network.loss().detach(); }), InputError);
  EXPECT_THROW(minimize(network, LossClosure()), InputError);
  EXPECT_THROW(ModuleObjective({network.frozen}, [&] { return network.loss(); }), InputError);
}

TEST(FlatParameters, KeepRowMajorOrderWhateverTheStrides) {
  const at::Tensor matrix = at::zeros({3, 2}).t();
  const at::Tensor number = at::zeros({}).requires_grad_();
  const at::Tensor flat = at::arange(7, at::kFloat);
  detail::unflatten_into(flat, {matrix, number});
  EXPECT_EQ(matrix[1][0].item<float>(), 3);
  EXPECT_TRUE(detail::flatten({matrix, number}).equal(flat));
  EXPECT_THROW(detail::unflatten_into(flat, {matrix}), InputError);
  EXPECT_THROW(detail::flatten({matrix, number.to(at::kDouble)}), InputError);
}

}  // namespace
}  // namespace ansatz
