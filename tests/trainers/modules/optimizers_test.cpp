// Our optimisers on a user's module, and in the place of LibTorch's.
#include <ansatz/models/fno.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/torch_optimizer.h>
#include <support/errors.h>
#include <trainers/modules/helpers.h>

#include <gmock/gmock.h>

#include <torch/nn/modules/linear.h>
#include <torch/optim/adamw.h>
#include <torch/optim/schedulers/step_lr.h>

namespace ansatz::testing {
namespace {

using ::testing::HasSubstr;

struct Decay : torch::nn::Module {
  at::Tensor rates = register_parameter("rates", at::tensor({1.0, 0.5}, at::kDouble));
  at::Tensor mixing = register_parameter("mixing", at::eye(2, at::kDouble));
  at::Tensor unused = register_parameter("unused", at::ones({3}, at::kDouble));

  at::Tensor forward(const at::Tensor& t) const { return (-t * rates).exp().mm(mixing); }
  [[nodiscard]] at::Tensor residuals(int rows = 20) const {
    const at::Tensor t = at::linspace(0, 2, rows, at::kDouble).unsqueeze(1);
    return forward(t) - at::cat({2 * (-1.5 * t).exp(), (-1.5 * t).exp() + (-0.2 * t).exp()}, 1);
  }
  [[nodiscard]] at::Tensor loss() const { return residuals().square().sum(); }
};

const std::vector<OptimizerOptions> kMethods{AdamOptions{.rate = 0.02}, soap_options(),
                                             soap_options(true),        LbfgsOptions{},
                                             BroydenOptions{},          LevenbergMarquardtOptions{}};

LossClosure closure_for(const Decay& model, const OptimizerOptions& method) {
  if (std::holds_alternative<LevenbergMarquardtOptions>(method)) return [&] { return model.residuals(); };
  return [&] { return model.loss(); };
}

TEST(MinimizeOnBatches, ReturnsTheLastWeights) {
  // The batch changes with each call, or only with each epoch.
  for (const int calls_per_batch : {1, 10}) {
    for (const AdamOptions& options : {AdamOptions{}, soap_options()}) {
      Decay model;
      int calls = 0;
      at::Tensor last;
      const auto loss = [&] {
        if (calls < 52) last = weights_of(model);
        return model.loss() * (calls++ / calls_per_batch == 1 ? 1e-3 : 1);
      };
      const MinimizeSummary summary = minimize(model, loss, options, {.steps = 50});
      EXPECT_EQ(gap(weights_of(model), last), 0);
      EXPECT_DOUBLE_EQ(summary.loss, model.loss().item<double>());
    }
  }
}

TEST(MinimizeOnBatches, ReturnsTheLastFiniteWeights) {
  Decay model;
  int calls = 0;
  at::Tensor last;
  const auto loss = [&] {
    if (++calls > 20) return model.loss() * NAN;
    last = weights_of(model);
    return model.loss() * calls;
  };
  EXPECT_EQ(minimize(model, loss, AdamOptions{}).reason, MinimizeSummary::Reason::kNotFinite);
  EXPECT_EQ(gap(weights_of(model), last), 0);
}

TEST(MinimizeAModule, RefusesALossOfAnotherModule) {
  Decay model;
  const Decay other;
  for (const OptimizerOptions& method : kMethods) {
    EXPECT_THAT(input_error_of([&] { return minimize(model, closure_for(other, method), method); }),
                HasSubstr("uses none of the parameters"));
  }
}

TEST(MinimizeAModule, DecaysNoUnusedParameter) {
  for (AdamOptions options : {AdamOptions{}, soap_options()}) {
    Decay model;
    options.weight_decay = 0.5;
    minimize(model, closure_for(model, options), options, {.steps = 10});
    EXPECT_EQ(model.unused.min().item<double>(), 1);
    EXPECT_NE(model.rates[0].item<double>(), 1);
  }
}

TEST(MinimizeAModule, ChoosesAMethodThatFitsTheMemory) {
  Fno fno(FnoOptions{.axes = {{}, {}}});
  const at::Tensor bias = fno->parameters().back();
  const auto loss = [&] { return (bias - 2).square().sum(); };
  EXPECT_THAT(input_error_of([&] { return minimize(*fno, loss, BroydenOptions{}); }), HasSubstr("LbfgsOptions"));
  minimize(*fno, loss);
  EXPECT_NEAR(bias.item<double>(), 2, 1e-10);
}

TEST(LevenbergMarquardtOnAModule, FindsTheRates) {
  Decay model;
  const MinimizeSummary summary = minimize(model, [&] { return model.residuals(); }, LevenbergMarquardtOptions{});
  EXPECT_LT(summary.loss, 1e-25);
  EXPECT_LT(gap(model.rates, at::tensor({1.5, 0.2}, at::kDouble)), 1e-11);
  EXPECT_THAT(
      input_error_of([&] { return minimize(model, [&] { return model.loss(); }, LevenbergMarquardtOptions{}); }),
      HasSubstr("must return the residuals"));
}

// Its backward pass is right, but autograd cannot see into it.
struct OpaqueSquare : torch::autograd::Function<OpaqueSquare> {
  static at::Tensor forward(torch::autograd::AutogradContext* context, const at::Tensor& x) {
    context->save_for_backward({x});
    return x * x;
  }
  static std::vector<at::Tensor> backward(torch::autograd::AutogradContext* context, std::vector<at::Tensor> upstream) {
    return {(2 * context->get_saved_variables()[0] * upstream[0]).detach()};
  }
};

TEST(LevenbergMarquardtOnAModule, HasTheJacobianOfFiniteDifferences) {
  Kan kan(KanOptions{.shape = {2, 1, 1}, .grid = {2}});
  // Fewer rows than parameters, more than a block, and the same where columns cannot be had.
  for (const auto& [rows, opaque] : {std::pair(5, false), std::pair(300, false), std::pair(40, true)}) {
    const at::Tensor samples = points(rows);
    ModuleResiduals problem(*kan, [&, opaque = opaque] {
      const at::Tensor y = kan->forward(samples);
      return opaque ? y + OpaqueSquare::apply(y) : y;
    });
    const at::Tensor x = problem.read();
    const at::Tensor direction = at::randn_like(x);
    std::vector<at::Tensor> slopes;
    problem.visit_jacobian(
        x, [&](const at::Tensor& block, const at::Tensor&) { slopes.push_back(direction.matmul(block)); });
    const at::Tensor expected =
        (problem.residuals(x + 1e-6 * direction) - problem.residuals(x - 1e-6 * direction)) / 2e-6;
    EXPECT_LT(gap(at::cat(slopes), expected), 1e-6 * expected.abs().max().item<double>()) << rows;
  }
}

TEST(AsATorchOptimizer, AdamFollowsAdamWUnderASchedulerAndInGroups) {
  const auto trained = [](const auto& make) {
    Decay model;
    const std::unique_ptr<torch::optim::Optimizer> optimizer = make(std::vector{model.rates, model.unused});
    optimizer->add_param_group({{model.mixing}});
    optimizer->param_groups()[1].options().set_lr(0.003);
    torch::optim::StepLR schedule(*optimizer, 5, 0.5);
    for (int step = 0; step < 20; ++step) {
      optimizer->zero_grad();
      model.loss().backward();
      optimizer->step();
      schedule.step();
    }
    return weights_of(model);
  };
  const auto ours = [](const auto& p) {
    return std::make_unique<TorchOptimizer>(p, AdamOptions{.rate = 0.02, .weight_decay = 0.1});
  };
  const auto theirs = [](const auto& p) {
    return std::make_unique<torch::optim::AdamW>(p, torch::optim::AdamWOptions(0.02).weight_decay(0.1));
  };
  EXPECT_LT(gap(trained(ours), trained(theirs)), 1e-13);
}

TEST(AsATorchOptimizer, AWarmUpFromATinyRateMovesFloats) {
  const at::Tensor weight = at::ones({1}).requires_grad_();
  TorchOptimizer optimizer({weight}, AdamOptions{.rate = 1e-9});
  optimizer.param_groups()[0].options().set_lr(0.01);
  optimizer.step([&] { return weight.sum(); });
  EXPECT_NEAR(weight.item<double>(), 0.99, 1e-6);

  optimizer.param_groups()[0].set_options(std::make_unique<torch::optim::AdamWOptions>(0.01));
  EXPECT_THAT(input_error_of([&] { return optimizer.step(); }), HasSubstr("GroupOptions"));
}

TEST(AsATorchOptimizer, EveryMethodTakesTheStepsOfMinimize) {
  for (const OptimizerOptions& method : kMethods) {
    Decay expected;
    minimize(expected, closure_for(expected, method), method, {.steps = 6});
    Decay model;
    TorchOptimizer optimizer(model.parameters(), method);
    const auto first = model.loss().item<double>();
    EXPECT_NEAR(optimizer.step(closure_for(model, method)).item<double>(), first, 1e-12);
    for (int step = 1; step < 6; ++step) optimizer.step(closure_for(model, method));
    EXPECT_LT(gap(weights_of(model), weights_of(expected)), 1e-12) << method.index();
  }
}

TEST(AsATorchOptimizer, TakesTheClosureOfLbfgsAndNoticesANewBatch) {
  torch::nn::Linear line(1, 1);
  TorchOptimizer optimizer(line->parameters(), BroydenOptions{});
  const at::Tensor x = at::linspace(-1, 1, 9).unsqueeze(1);
  for (const double slope : {2.0, -3.0}) {
    for (int step = 0; step < 10; ++step) {
      optimizer.step([&] {
        optimizer.zero_grad();
        at::Tensor loss = at::mse_loss(line->forward(x), slope * x);
        loss.backward();
        return loss;
      });
    }
    EXPECT_NEAR(line->weight.item<double>(), slope, 1e-4);
  }
  EXPECT_THAT(input_error_of([&] { return optimizer.step(); }), HasSubstr("needs a closure"));
}

TEST(AsATorchOptimizer, ContinuesFromItsFileWithTheSameBits) {
  for (const OptimizerOptions& method : kMethods) {
    const auto model = std::make_shared<Decay>();
    TorchOptimizer optimizer(model->parameters(), method);
    for (int step = 0; step < 3; ++step) optimizer.step(closure_for(*model, method));
    optimizer.param_groups()[0].options().set_lr(0.01);

    const auto resumed = std::make_shared<Decay>();
    OptimizerOptions otherwise = method;
    if (auto* adam = std::get_if<AdamOptions>(&otherwise)) adam->beta2 = 0.5;
    TorchOptimizer second(resumed->parameters(), otherwise);
    load_bytes(resumed, bytes_of(model));
    load_bytes(second, bytes_of(optimizer));
    for (int step = 0; step < 3; ++step) {
      optimizer.step(closure_for(*model, method));
      second.step(closure_for(*resumed, method));
    }
    EXPECT_EQ(gap(weights_of(*resumed), weights_of(*model)), 0) << method.index();

    TorchOptimizer smaller({resumed->rates}, method);
    EXPECT_THAT(input_error_of([&] { return load_bytes(smaller, bytes_of(optimizer)); }),
                HasSubstr("shapes [2][2, 2][3], not [2]"));
    TorchOptimizer other(resumed->parameters(), method.index() == 0 ? kMethods.back() : kMethods.front());
    EXPECT_THAT(input_error_of([&] { return load_bytes(other, bytes_of(optimizer)); }),
                HasSubstr("the saved state is that of"));
  }
}

}  // namespace
}  // namespace ansatz::testing
