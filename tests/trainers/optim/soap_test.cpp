#include <ansatz/trainers/minimize.h>
#include <trainers/optim/problems.h>

#include <gtest/gtest.h>

namespace ansatz {
namespace {

// |A X B - C|^2: ill-conditioned along directions that no coordinate follows.
class Sandwich : public Objective {
 public:
  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const at::Tensor r = left.mm(x.view({6, 6}) - answer).mm(right);
    gradient.copy_(2 * left.t().mm(r).mm(right.t()).flatten());
    return r.square().sum().item<double>();
  }
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return {{0, 6, 6}}; }

  at::Tensor left = testing::graded_matrix(6, 6, 1.5);
  at::Tensor right = testing::graded_matrix(6, 6, 1.5);
  at::Tensor answer = at::randn({6, 6}, at::kDouble);
};

TEST(Soap, BeatsAdamWhereTheCurvatureIsAKroneckerProduct) {
  at::manual_seed(1);
  Sandwich problem;
  const auto loss_after = [&](AdamOptions options) {
    options.rate = 0.03;
    options.schedule = AdamOptions::Schedule::kCosine;
    options.horizon = 600;
    at::Tensor x = at::zeros({36}, at::kDouble);
    return minimize(problem, x, options, {.steps = 600}).loss;
  };
  const double adam = loss_after({});
  EXPECT_LT(loss_after(soap_options()), adam / 10);
  EXPECT_LT(loss_after(soap_options(true)), adam / 10);
}

TEST(Soap, ResumesWithTheSameBits) {
  at::manual_seed(2);
  Sandwich problem;
  for (const bool self_scaled : {false, true}) {
    at::Tensor x = at::zeros({36}, at::kDouble);
    const auto first = make_optimizer(soap_options(self_scaled));
    for (int step = 0; step < 15; ++step) first->step(problem, x);
    at::Tensor y = x.clone();
    const auto second = make_optimizer(soap_options(self_scaled));
    second->restore(first->state(), y);
    for (int step = 0; step < 15; ++step) {
      first->step(problem, x);
      second->step(problem, y);
    }
    EXPECT_TRUE(at::equal(x, y));
  }
}

TEST(Soap, IsAdamWhereThereIsNoMatrix) {
  testing::DenseProblem problem = testing::rosenbrock();
  AdamOptions adam = soap_options();
  adam.basis = AdamOptions::Basis::kCoordinates;
  at::Tensor x = testing::rosenbrock_start();
  at::Tensor y = x.clone();
  minimize(problem, x, soap_options(), {.steps = 50});
  minimize(problem, y, adam, {.steps = 50});
  EXPECT_LT(testing::largest(x - y), 1e-12);
}

}  // namespace
}  // namespace ansatz
