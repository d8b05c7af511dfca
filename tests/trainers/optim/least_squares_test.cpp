#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/linearization.h>

#include <gtest/gtest.h>
#include <trainers/optim/problems.h>

#include <utility>

namespace ansatz::detail {
namespace {

using testing::DenseProblem;
using testing::graded_matrix;
using testing::largest;
using testing::linear_problem;
using testing::relative_error;
using Form = Linearization::Form;
using Solver = LevenbergMarquardtOptions::Solver;

at::Tensor damped_solution(const at::Tensor& matrix, const at::Tensor& target, double damping) {
  const auto [u, s, vh] = at::linalg_svd(matrix, false);
  return vh.t().mv(s / (s * s + damping) * u.t().mv(target));
}

TEST(Linearization, MatchesTheSvdForAnyShapeAndBlockSize) {
  at::manual_seed(1);
  for (const auto& [rows, columns] : {std::pair{5, 1}, {20, 70}, {300, 101}, {4200, 33}}) {
    const at::Tensor matrix = graded_matrix(rows, columns, 3);
    if (columns > 1) matrix.select(1, 1).zero_();  // An unused parameter.
    const at::Tensor target = at::randn({rows}, at::kDouble);
    const at::Tensor expected = damped_solution(matrix, target, 1e-4);
    for (const int block : {rows / 40 + 1, 256, 5000}) {
      DenseProblem problem = linear_problem(matrix, target, block);
      for (const Form form : {Form::kNormal, Form::kQr}) {
        const DenseLinearization model(problem, at::zeros({columns}, at::kDouble), form);
        const std::unique_ptr<DampedFactor> factor = model.factor(1e-4);
        ASSERT_TRUE(factor);
        EXPECT_LT(relative_error(model.diagonal(), matrix.square().sum(0)), 1e-13);
        EXPECT_LT(relative_error(factor->step(), expected), 1e-11);
        EXPECT_LT(relative_error(factor->solve(matrix.t().mv(target)), expected), 1e-11);
      }
    }
  }
}

TEST(Linearization, QrStaysAccurateWhereTheNormalEquationsFail) {
  at::manual_seed(2);
  const at::Tensor matrix = graded_matrix(200, 70, 14);
  const at::Tensor x = at::zeros({70}, at::kDouble);
  const at::Tensor target = matrix.mv(at::randn_like(x));
  DenseProblem problem = linear_problem(matrix, target, 64);
  EXPECT_FALSE(DenseLinearization(problem, x, Form::kNormal).factor(1e-22));
  const at::Tensor step = DenseLinearization(problem, x, Form::kQr).factor(1e-22)->step();
  EXPECT_LT(relative_error(step, damped_solution(matrix, target, 1e-22)), 1e-4);
}

// Recovers six exponentials, with free weights and rates, from their sum. The Jacobian's condition is 2.5e7.
double exponential_fit_error(const LevenbergMarquardtOptions& options, int steps) {
  const at::Tensor t = at::linspace(0, 4, 100, at::kDouble).unsqueeze(1);
  const auto terms = [&](const at::Tensor& x) { return at::exp(x.slice(0, 0, 6) - t * x.slice(0, 6).exp()); };
  const auto point = [](double weight, double slowest, double fastest) {
    return at::cat({at::full({6}, weight, at::kDouble), at::linspace(slowest, fastest, 6, at::kDouble)});
  };
  const at::Tensor target = terms(point(-2, -1, 2)).sum(1);
  DenseProblem problem(
      [&](const at::Tensor& x) { return terms(x).sum(1) - target; },
      [&](const at::Tensor& x) { return at::cat({terms(x), -terms(x) * t * x.slice(0, 6).exp()}, 1); });
  at::Tensor x = point(-3, -1.5, 2.5);
  minimize(problem, x, options, {.steps = steps});
  return largest(problem.residuals(x));
}

TEST(LevenbergMarquardt, ReachesRoundingAlongACurvedValley) {
  EXPECT_LT(exponential_fit_error({}, 50), 1e-14);
  EXPECT_LT(exponential_fit_error({.solver = Solver::kQr}, 50), 1e-14);
  EXPECT_GT(exponential_fit_error({.geodesic = false}, 50), 1e-10);
}

TEST(LevenbergMarquardt, TurnsToQrForTheLastDigits) {
  at::manual_seed(4);
  const at::Tensor matrix = graded_matrix(100, 40, 16);
  DenseProblem problem = linear_problem(matrix, matrix.mv(at::randn({40}, at::kDouble)), 32);
  const auto error = [&](Solver solver) {
    at::Tensor x = at::zeros({40}, at::kDouble);
    minimize(problem, x, LevenbergMarquardtOptions{.solver = solver}, {.steps = 70});
    return largest(problem.residuals(x));
  };
  EXPECT_LT(error(Solver::kAutomatic), 1e-14);
  EXPECT_GT(error(Solver::kNormal), 1e-12);
}

TEST(LevenbergMarquardt, FindsTheLeastResidualWhenItIsNotZero) {
  at::manual_seed(3);
  const at::Tensor matrix = graded_matrix(50, 8, 2);
  const at::Tensor target = at::randn({50}, at::kDouble);
  DenseProblem problem = linear_problem(matrix, target);
  at::Tensor x = at::zeros({8}, at::kDouble);
  EXPECT_EQ(minimize(problem, x, LevenbergMarquardtOptions{}).reason, MinimizeSummary::Reason::kStalled);
  EXPECT_LT(relative_error(x, damped_solution(matrix, target, 0)), 1e-7);
}

}  // namespace
}  // namespace ansatz::detail
