#include <ansatz/core/error.h>
#include <ansatz/trainers/minimize.h>

#include <gtest/gtest.h>
#include <trainers/optim/problems.h>

#include <cmath>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

namespace ansatz {
namespace {

using testing::DenseProblem;
using testing::graded_matrix;
using testing::largest;
using testing::linear_problem;
using testing::rosenbrock;
using testing::rosenbrock_start;
using Reason = MinimizeSummary::Reason;
using Solver = LevenbergMarquardtOptions::Solver;
using Update = BroydenOptions::Update;

struct Method {
  std::string name;
  OptimizerOptions options;
};

void PrintTo(const Method& method, std::ostream* out) { *out << method.name; }

std::vector<Method> quasi_newton_methods() {
  return {{"Lbfgs", LbfgsOptions{}},
          {"Bfgs", BroydenOptions{.update = Update::kBfgs}},
          {"OrenLuenberger", BroydenOptions{.update = Update::kSsbfgsOrenLuenberger}},
          {"AlBaali", BroydenOptions{.update = Update::kSsbfgsAlBaali}},
          {"Ssbroyden1", BroydenOptions{.update = Update::kSsbroyden1}},
          {"Ssbroyden2", BroydenOptions{}}};
}

std::vector<Method> second_order_methods() {
  std::vector<Method> methods = quasi_newton_methods();
  methods.push_back({"Lm", LevenbergMarquardtOptions{}});
  methods.push_back({"LmNormal", LevenbergMarquardtOptions{.solver = Solver::kNormal}});
  methods.push_back({"LmQrStraight", LevenbergMarquardtOptions{.solver = Solver::kQr, .geodesic = false}});
  return methods;
}

std::vector<Method> all_methods() {
  std::vector<Method> methods = second_order_methods();
  methods.push_back({"Adam", AdamOptions{.schedule = AdamOptions::Schedule::kCosine, .warmup = 3, .horizon = 12}});
  return methods;
}

class QuasiNewton : public ::testing::TestWithParam<Method> {};
class SecondOrder : public ::testing::TestWithParam<Method> {};
class EveryMethod : public ::testing::TestWithParam<Method> {};

INSTANTIATE_TEST_SUITE_P(, QuasiNewton, ::testing::ValuesIn(quasi_newton_methods()),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, SecondOrder, ::testing::ValuesIn(second_order_methods()),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, EveryMethod, ::testing::ValuesIn(all_methods()), ::testing::PrintToStringParamName());

TEST_P(SecondOrder, SolvesRosenbrockAtAnyScaleOfLoss) {
  for (const double scale : {1e-15, 1.0, 1e3}) {
    DenseProblem problem = rosenbrock(scale);
    at::Tensor x = rosenbrock_start();
    EXPECT_EQ(minimize(problem, x, GetParam().options).reason, Reason::kStalled) << scale;
    EXPECT_LT(largest(x - 1), 1e-12) << scale;
  }
}

TEST_P(SecondOrder, WorksInFloat32) {
  DenseProblem problem = rosenbrock();
  at::Tensor x = rosenbrock_start().to(at::kFloat);
  minimize(problem, x, GetParam().options);
  EXPECT_LT(largest(x - 1), 1e-4);
}

TEST_P(SecondOrder, SolvesAQuadraticWithCondition1e10) {
  at::manual_seed(1);
  const at::Tensor matrix = graded_matrix(12, 8, 5);
  const at::Tensor exact = at::randn({8}, at::kDouble);
  DenseProblem problem = linear_problem(matrix, matrix.mv(exact));
  at::Tensor x = at::zeros_like(exact);
  minimize(problem, x, GetParam().options);
  EXPECT_LT(largest(x - exact), 1e-9);
}

TEST_P(SecondOrder, SurvivesTrialsThatAreNotFinite) {
  int undefined = 0;
  DenseProblem problem(
      [&](const at::Tensor& x) {
        undefined += x.item<double>() < 0 ? 1 : 0;
        return x.log() + 7;
      },
      [](const at::Tensor& x) { return at::diag(1 / x); });
  at::Tensor x = at::full({1}, 0.3, at::kDouble);
  minimize(problem, x, GetParam().options);
  EXPECT_GT(undefined, 0);
  EXPECT_NEAR(x.item<double>(), std::exp(-7), 1e-15);
}

TEST_P(SecondOrder, IsHarmlessPastConvergenceAndGoesOnAfterAChange) {
  at::manual_seed(2);
  const at::Tensor matrix = graded_matrix(20, 6, 2);
  const at::Tensor exact = at::randn({6}, at::kDouble);
  DenseProblem problem = linear_problem(matrix, matrix.mv(exact) * (1 + 1e-15 * at::randn({20}, at::kDouble)));
  at::Tensor x = at::zeros_like(exact);
  const auto optimizer = make_optimizer(GetParam().options);
  int stalls = 0;
  for (int k = 0; k < 500 && stalls < 5; ++k) {
    const at::Tensor before = x.clone();
    const Step step = optimizer->step(problem, x);
    ASSERT_EQ(step.loss, problem.loss(x));
    if (step.status == Step::Status::kMoved) continue;
    ASSERT_EQ(step.status, Step::Status::kStalled);
    ASSERT_TRUE(x.equal(before));
    ++stalls;
  }
  EXPECT_EQ(stalls, 5);
  EXPECT_LT(largest(x - exact), 1e-12);

  // What was learned before the stall solves a shifted problem sooner than a fresh start does.
  DenseProblem shifted = linear_problem(matrix, matrix.mv(exact + 1));
  const auto steps_needed = [&](Optimizer& method) {
    at::Tensor point = x.clone();
    int steps = 1;
    while (steps < 200 && method.step(shifted, point).loss > 1e-12) ++steps;
    return steps;
  };
  optimizer->objective_changed();
  EXPECT_LT(steps_needed(*optimizer), steps_needed(*make_optimizer(GetParam().options)));
}

// -1000 + sum(k (cosh(x) - 1)): the loss stops changing when x is still 1e-7.
class Energy final : public Objective {
 public:
  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const at::Tensor stiffness = at::logspace(-1, 1, x.numel(), 10, x.options());
    gradient.copy_(stiffness * x.sinh());
    return (stiffness * (x.cosh() - 1)).sum().item<double>() - 1000;
  }
};

TEST_P(QuasiNewton, MinimisesAnEnergyBeyondTheRoundingOfItsValue) {
  Energy energy;
  at::Tensor x = at::linspace(-2, 3, 10, at::kDouble);
  minimize(energy, x, GetParam().options, {.steps = 100});
  EXPECT_LT(largest(x), 1e-13);
}

TEST(QuasiNewtonGuards, AnIndefiniteEstimateIsRepairedOrDropped) {
  DenseProblem problem = rosenbrock();
  at::Tensor x = rosenbrock_start();
  const auto optimizer = make_optimizer(BroydenOptions{});
  for (int k = 0; k < 5; ++k) optimizer->step(problem, x);
  optimizer->state().at("inverse_hessian").fill_(-100);  // The state aliases the triangle.
  optimizer->objective_changed();
  EXPECT_EQ(optimizer->step(problem, x).status, Step::Status::kMoved);
  EXPECT_LT(optimizer->state().at("inverse_hessian").min().item<double>(), -10);
  for (int k = 0; k < 200 && optimizer->step(problem, x).status == Step::Status::kMoved;) ++k;
  EXPECT_LT(largest(x - 1), 1e-12);
}

TEST_P(EveryMethod, ContinuesFromItsStateWithTheSameBits) {
  DenseProblem problem = rosenbrock();
  at::Tensor x = at::linspace(-2, 2, 21, at::kDouble);
  at::Tensor resumed_x = x.clone();
  const auto steady = make_optimizer(GetParam().options);
  auto resumed = make_optimizer(GetParam().options);
  for (int k = 0; k < 15; ++k) {
    if (k == 8) {
      steady->objective_changed();
      resumed->objective_changed();
    }
    auto fresh = make_optimizer(GetParam().options);
    fresh->restore(resumed->state(), resumed_x);
    resumed = std::move(fresh);
    ASSERT_EQ(resumed->step(problem, resumed_x).loss, steady->step(problem, x).loss);
    ASSERT_TRUE(resumed_x.equal(x)) << "step " << k;
  }
}

TEST_P(EveryMethod, LeavesAPointAloneWhereTheLossOrItsSlopeIsNotFinite) {
  DenseProblem problem([](const at::Tensor& x) { return x.sqrt() - 1; },
                       [](const at::Tensor& x) { return at::diag(0.5 / x.sqrt()); });
  for (const double start : {-1.0, 0.0}) {
    at::Tensor x = at::full({2}, start, at::kDouble);
    EXPECT_EQ(make_optimizer(GetParam().options)->step(problem, x).status, Step::Status::kNotFinite);
    EXPECT_EQ(largest(x - start), 0);
  }
}

TEST_P(EveryMethod, RejectsAPointOrAStateThatDoesNotFit) {
  DenseProblem problem = rosenbrock();
  const auto optimizer = make_optimizer(GetParam().options);
  for (at::Tensor x : {at::Tensor(), at::ones({2, 2}), at::ones({0}), at::ones({2}, at::kLong)}) {
    EXPECT_THROW(optimizer->step(problem, x), InputError);
  }
  at::Tensor x = rosenbrock_start();
  EXPECT_THROW(optimizer->restore({}, x), InputError);
  optimizer->step(problem, x);
  NamedTensors state = optimizer->state();
  for (auto& [name, tensor] : state) {
    const at::Tensor right = std::exchange(tensor, at::ones({17}));
    EXPECT_THROW(make_optimizer(GetParam().options)->restore(state, x), InputError) << name;
    tensor = right;
  }
}

TEST(MakeOptimizer, RejectsBadOptionsAndObjectives) {
  EXPECT_THROW(make_optimizer(LbfgsOptions{.history = 0}), InputError);
  Energy energy;
  at::Tensor x = rosenbrock_start();
  EXPECT_THROW(make_optimizer(LevenbergMarquardtOptions{})->step(energy, x), InputError);
}

TEST(Adam, FollowsItsFormula) {
  DenseProblem problem = linear_problem(at::eye(1, at::kDouble), at::zeros({1}, at::kDouble));
  at::Tensor x = at::ones({1}, at::kDouble);
  const auto optimizer = make_optimizer(AdamOptions{.rate = 0.1, .epsilon = 1e-3, .weight_decay = 0.2, .warmup = 4});
  double expected = 1;
  double first = 0;
  double second = 0;
  for (int k = 1; k <= 10; ++k) {
    EXPECT_NEAR(optimizer->step(problem, x).loss, expected * expected, 1e-14);
    first = 0.9 * first + 0.1 * 2 * expected;
    second = 0.999 * second + 0.001 * 4 * expected * expected;
    const double direction = first / (1 - std::pow(0.9, k)) / (std::sqrt(second / (1 - std::pow(0.999, k))) + 1e-3);
    expected -= 0.025 * std::min(k, 4) * (direction + 0.2 * expected);
  }
  EXPECT_NEAR(x.item<double>(), expected, 1e-14);
}

TEST(Adam, SolvesRosenbrockRoughly) {
  DenseProblem problem = rosenbrock();
  at::Tensor x = rosenbrock_start();
  minimize(problem, x, AdamOptions{.rate = 0.3, .schedule = AdamOptions::Schedule::kCosine});
  EXPECT_LT(largest(x - 1), 1e-2);
}

}  // namespace
}  // namespace ansatz
