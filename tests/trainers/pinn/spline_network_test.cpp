// Splines as the user's own networks.
#include <ansatz/models/spline.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/optim/linearization.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>
#include <support/errors.h>
#include <trainers/pinn/solved.h>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <torch/autograd.h>

namespace ansatz::detail {
namespace {

double distance(const at::Tensor& a, const at::Tensor& b) { return ((a - b).norm() / b.norm()).item<double>(); }

// Marsden's identity: (x - s)^p has the coefficients prod over r of (t_{i+r} - s).
TEST(SplineNetwork, HoldsPolynomialsOnUnevenAndRepeatedKnots) {
  for (const int degree : {1, 2, 5, 20, 30}) {
    std::vector<double> knots{0, 0.1, 0.7, 1};
    knots.insert(knots.begin() + 2, degree, 0.4);
    Spline spline(SplineOptions{.axes = {{degree, knots}}});
    const at::Tensor coefficients = spline->parameters()[0].detach().fill_(1);
    for (int i = 0; i < coefficients.size(0); ++i) {
      for (int r = 1; r <= degree; ++r)
        coefficients[i] *= knots[std::clamp<std::size_t>(std::max(0, i + r - degree), 0, knots.size() - 1)] + 2;
    }
    const at::Tensor x = at::linspace(0, 1, 41, at::kDouble).unsqueeze(1);
    EXPECT_LT(distance(spline->forward(x), (x + 2).pow(degree)), 1e-14) << degree;
  }
}

constexpr const char* kTwoSplines =
    R"json("domain": {"x": [0, 1], "y": [0, "2*pi"]}, "periodic": ["y"], "parameters": {"a": {"initial": 0.7}},
    "networks": {"S": {"type": "spline", "degree": [4, 3], "cells": [3, 5]},
                 "T": {"type": "spline", "degree": 6, "knots": [-3, 0.3, 0.3, 0.5, 4]}},
    "fields": {"u": "S(x^2 + a*x, y)[1] + T(a*x + S(x, y)[0])"}, "equations": ["u_xxy + u*u_yy + a"],
    "conditions": [{"at": {"x": 0}, "equation": "u_x = 1"}], "sampling": {"points": 300})json";

class RandomSplines : public ::testing::Test, public testing::Posed {
 protected:
  RandomSplines() : Posed(kTwoSplines), programs(compile_terms(experiment.terms, experiment.model->ansatz())) {
    for (std::size_t k = 0; k + 1 < x.size(); ++k) x[k] = random.uniform(-1, 1);
    experiment.model->move_to(x);
    for (const Term& term : experiment.terms) points.push_back(draw_points(term, experiment.sampling, 300, random));
  }

  RandomStream random{4};
  std::vector<Program> programs;
  std::vector<TermPoints> points;
};

TEST_F(RandomSplines, HaveTheDerivativesOfPlainAutograd) {
  const Networks networks = experiment.model->networks();
  const at::Tensor px = to_tensor(points[0].columns[0]).requires_grad_();
  const at::Tensor py = to_tensor(points[0].columns[1]).requires_grad_();
  const at::Tensor a = at::scalar_tensor(x.back(), at::kDouble).requires_grad_();
  const auto s = [&](const at::Tensor& first, int output) {
    return networks[0]->forward(at::stack({first, py}, 1)).select(1, output);
  };
  const auto by = [](const at::Tensor& f, const at::Tensor& v) {
    return torch::autograd::grad({f.sum()}, {v}, {}, true, true)[0];
  };
  const at::Tensor u = s(px * px + a * px, 1) + networks[1]->forward((a * px + s(px, 0)).unsqueeze(1)).squeeze(1);
  const at::Tensor loss = (by(by(by(u, px), px), py) + u * by(by(u, py), py) + a).square().mean();
  const at::Tensor expected = at::cat({by(loss, networks[0]->module().parameters()[0]).flatten(),
                                       by(loss, networks[1]->module().parameters()[0]).flatten(), by(loss, a).view(1)});
  const std::vector<Program> own{programs[0]};
  for (const bool fused : {true, false}) {
    PinnObjective objective(own, networks, {.fused = fused});
    objective.set_points({points[0]});
    at::Tensor gradient = to_tensor(x);
    EXPECT_NEAR(objective.value_and_gradient(to_tensor(x), gradient) / loss.item<double>(), 1, 1e-11);
    EXPECT_LT(distance(gradient, expected), 1e-11);
    const at::Tensor normal = DenseLinearization(objective, to_tensor(x), Linearization::Form::kNormal).reduced();
    EXPECT_LT(distance(2 * normal.select(1, -1), expected), 1e-11);
  }
}

TEST_F(RandomSplines, TakeTheSameStepSparselyAsDensely) {
  PinnObjective objective(programs, experiment.model->networks(), {});
  objective.set_points(points);
  const DenseLinearization dense(objective, to_tensor(x), Linearization::Form::kQr);
  const double damping = 1e-6 * dense.diagonal().max().item<double>();
  for (const auto form : {Linearization::Form::kNormal, Linearization::Form::kQr}) {
    const std::unique_ptr<Linearization> sparse = Linearization::of(objective, to_tensor(x), form);
    ASSERT_EQ(dynamic_cast<DenseLinearization*>(sparse.get()), nullptr);
    EXPECT_LT(distance(sparse->factor(damping)->step(), dense.factor(damping)->step()), 1e-8);
  }
}

class SplineDegree : public ::testing::TestWithParam<int> {};

TEST_P(SplineDegree, GivesItsOrderOfConvergence) {
  const auto error = [](int cells) {
    return testing::Solved(
               fmt::format(R"json("domain": {{"x": [0, 1]}}, "periodic": ["x"], "equations": ["u = sin(2*pi*x)"],
        "fields": {{"u": {{"network": {{"type": "spline", "degree": {}, "cells": {}}}}}}},
        "sampling": {{"points": 2000}})json",
                           GetParam(), cells))
        .largest("u - sin(2*pi*x)");
  };
  EXPECT_NEAR(std::log2(error(16) / error(32)), GetParam() + 1, 0.5);
}

INSTANTIATE_TEST_SUITE_P(Degrees, SplineDegree, ::testing::Range(1, 10));

TEST(SplineNetwork, SolvesAPlaneWithItsDefaults) {
  const testing::Solved solved(R"json("domain": {"x": [0, 1], "y": [0, 2]}, "equations": ["u_xx + u_yy = 0"],
      "fields": {"u": {"network": {"type": "spline", "degree": 7, "cells": [8, 14]}}},
      "conditions": [{"at": "boundary", "equation": "u = exp(x)*cos(y)"}])json");
  EXPECT_LT(solved.largest("u - exp(x)*cos(y)"), 1e-10);
}

TEST(SplineNetwork, NamesWhatIsWrongWithIt) {
  for (const auto& [keys, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {R"("degree": 1)", "takes 2 derivatives"},
           {R"("degree": 3, "knots": [0, 0.5, 0.5, 0.5, 1])", "takes 2 derivatives"},
           {R"("degree": 2, "knots": [0, 0.5, 0.5, 0.5, 1])", "at most 2 times"},
           {R"("knots": [0, 0.7, 0.5, 1])", "increasing order"},
           {R"("knots": [0, 0, 1])", "each end once"},
           {R"("cells": [3, 4])", "has 1 inputs"},
           {R"("cells": 3, "knots": [0, 1])", "one or the other"},
           {R"("cells": 3, "ends": "periodic")", "more than 5 cells"},
           {R"("box": [1, 0])", "[low, high]"}}) {
    const std::string members = fmt::format(R"("domain": {{"x": [0, 1]}}, "equations": ["u_xx = 1"],
        "fields": {{"u": {{"network": {{"type": "spline", {}}}}}}})",
                                            keys);
    EXPECT_THAT(testing::input_error_of([&] { return testing::Posed(members); }), ::testing::HasSubstr(cause));
  }
}

}  // namespace
}  // namespace ansatz::detail
