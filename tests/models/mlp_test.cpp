#include <ATen/ATen.h>
#include <ansatz/core/error.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/mlp.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <string>
#include <vector>

#include "models/jet_check.h"

namespace ansatz {
namespace {

using detail::JetBasis;
using detail::RandomStream;

/// Up to fourth order, in one to three directions.
JetBasis random_basis(RandomStream& random) {
  const int directions = 1 + random.below(3);
  std::vector<detail::MultiIndex> wanted(1 + random.below(2), detail::MultiIndex(directions));
  for (detail::MultiIndex& index : wanted) {
    for (int order = 1 + random.below(4); order > 0; --order) ++index[random.below(directions)];
  }
  return {directions, wanted};
}

void expect_jets_match(MlpOptions options, const JetBasis& basis, RandomStream& random) {
  options.frequency = 2;
  options.seed = random.bits();
  testing::expect_jets_match_autograd(*Mlp(options), basis, random);
}

class MlpJets : public ::testing::TestWithParam<Activation> {
 protected:
  static RandomStream stream(int index = 0) { return RandomStream(static_cast<int>(GetParam()), "jets", index); }
};

TEST_P(MlpJets, MatchAutogradForRandomShapes) {
  for (int trial = 0; trial < 8; ++trial) {
    SCOPED_TRACE(trial);
    RandomStream random = stream(trial);
    MlpOptions options{.inputs = 1 + random.below(4),
                       .hidden = std::vector<int>(trial % 4),
                       .outputs = 1 + random.below(3),
                       .activation = GetParam(),
                       .fourier_features = trial < 4 ? 0 : 1 + random.below(8)};
    for (int& width : options.hidden) width = 2 + random.below(13);
    expect_jets_match(options, random_basis(random), random);
  }
}

TEST_P(MlpJets, MatchAutogradAtSixthOrder) {
  RandomStream random = stream();
  expect_jets_match({.hidden = {6}, .activation = GetParam()}, JetBasis(1, {{6}}), random);
}

TEST_P(MlpJets, MatchAutogradForMixedPartials) {
  RandomStream random = stream();
  expect_jets_match({.inputs = 2, .hidden = {5, 3}, .activation = GetParam()}, JetBasis(3, {{2, 2, 0}, {1, 1, 1}}),
                    random);
}

TEST_P(MlpJets, MatchAutogradForValuesAlone) {
  RandomStream random = stream();
  expect_jets_match({.outputs = 7, .activation = GetParam()}, JetBasis(2, {}), random);
}

TEST_P(MlpJets, StayFiniteOnTheTensorBackEndAtHugeInputs) {
  const auto jets = Mlp(MlpOptions{.hidden = {1}, .activation = GetParam()})->tensor_jets(JetBasis(1, {{4}}));
  const at::Tensor input = at::zeros({5, 1, 6}, at::kDouble);
  input[0][0].copy_(at::tensor({-1e300, -800.0, -40.0, 40.0, 800.0, 1e300}, at::kDouble));
  input[1].fill_(1);
  const at::Tensor output = jets->forward(at::tensor({1.0, 0.0, 1.0, 0.0}, at::kDouble), input);
  EXPECT_TRUE(output.isfinite().all().item<bool>());
  EXPECT_TRUE(jets->backward(at::ones_like(output), {.input = true}).input.isfinite().all().item<bool>());
}

// Meta tensors have no data, so any copy to the host would throw.
TEST_P(MlpJets, StayOnTheirDevice) {
  const MlpOptions options{.inputs = 2, .activation = GetParam(), .fourier_features = 3};
  const auto jets = Mlp(options)->tensor_jets(JetBasis(1, {{2}}));
  const at::Tensor output =
      jets->forward(at::empty({parameter_count(options)}, at::kMeta), at::empty({3, 2, 5}, at::kMeta));
  for (const bool per_point : {false, true}) {
    const auto adjoint = jets->backward(output, {.per_point = per_point, .input = true});
    EXPECT_TRUE(adjoint.parameters.is_meta() && adjoint.input.is_meta());
  }
}

INSTANTIATE_TEST_SUITE_P(Activations, MlpJets,
                         ::testing::Values(Activation::kTanh, Activation::kSilu, Activation::kGelu, Activation::kSine,
                                           Activation::kRelu));

TEST(Mlp, JetsOfLargeLayersMatchAutograd) {
  RandomStream random(0);
  expect_jets_match({.inputs = 2, .hidden = {70, 64, 67}}, JetBasis(1, {{2}}), random);
}

TEST(Mlp, ComputesItsFormulaOnTheLastAxis) {
  Mlp mlp(MlpOptions{.inputs = 2, .hidden = {4}, .outputs = 3, .activation = Activation::kGelu, .fourier_features = 5});
  const auto parameters = mlp->named_parameters();
  EXPECT_THAT(parameters.keys(), ::testing::ElementsAre("weight_0", "bias_0", "weight_1", "bias_1"));
  EXPECT_EQ(parameter_count(mlp->options()), 10 * 4 + 4 + 4 * 3 + 3);

  const at::Tensor x = at::linspace(-2, 2, 24, at::kDouble).view({3, 4, 2});
  const at::Tensor phases = mlp->named_buffers()["fourier_matrix"].mv(x[2][1]);
  const at::Tensor a = parameters["weight_0"].mv(at::cat({phases.sin(), phases.cos()})) + parameters["bias_0"];
  const at::Tensor y = parameters["weight_1"].mv(a * (1 + (a / std::numbers::sqrt2).erf()) / 2) + parameters["bias_1"];
  EXPECT_TRUE(mlp(x)[2][1].allclose(y, 0, 1e-14));
  EXPECT_THROW(mlp(x.mT()), InputError);
}

TEST(Mlp, InitialTensorsHaveTheStatedSpread) {
  const auto expect_spread = [](MlpOptions options, const std::string& name, double deviation) {
    options.inputs = 100;
    options.hidden = {400, 200};
    options.outputs = 50;
    const Mlp mlp(options);
    const at::Tensor values = name == "fourier_matrix" ? mlp->named_buffers()[name] : mlp->named_parameters()[name];
    const double sampling_error = 4 * deviation / std::sqrt(values.numel());
    EXPECT_NEAR(values.square().mean().sqrt().item<double>(), deviation, sampling_error) << name;
    EXPECT_NEAR(values.mean().item<double>(), 0, sampling_error) << name;
  };
  expect_spread({}, "weight_1", std::sqrt(1.0 / 400));
  expect_spread({}, "bias_0", 0.3);
  expect_spread({.output_gain = 0.1}, "weight_1", std::sqrt(1.0 / 400));
  expect_spread({.output_gain = 0.1}, "weight_2", 0.1 * std::sqrt(1.0 / 200));
  expect_spread({.initialization = MlpInitialization::kGlorot}, "weight_1", std::sqrt(2.0 / 600));
  expect_spread({.activation = Activation::kRelu}, "weight_1", std::sqrt(2.0 / 400));
  expect_spread({.activation = Activation::kRelu}, "bias_1", 0);
  expect_spread({.activation = Activation::kSine}, "weight_0", 30.0 / 100 / std::numbers::sqrt3);
  expect_spread({.activation = Activation::kSine}, "weight_1", std::sqrt(2.0 / 400));
  expect_spread({.activation = Activation::kSine}, "weight_2", std::sqrt(2.0 / 200) / 30);
  expect_spread({.fourier_features = 60, .fourier_scale = 5}, "fourier_matrix", 5);
}

TEST(Mlp, DependsOnItsSeedAlone) {
  const at::Tensor x = at::linspace(-1, 1, 9, at::kDouble).unsqueeze(1);
  const auto values = [&](std::uint64_t seed, std::uint64_t global_seed) {
    at::manual_seed(global_seed);
    return Mlp(MlpOptions{.fourier_features = 2, .seed = seed})(x);
  };
  EXPECT_TRUE(values(1, 1).equal(values(1, 2)));
  EXPECT_FALSE(values(1, 1).allclose(values(2, 1)));
}

TEST(Mlp, ClonesAndChangesPrecision) {
  const at::Tensor x = at::linspace(-1, 1, 9, at::kDouble).unsqueeze(1);
  Mlp mlp(MlpOptions{.fourier_features = 2});
  mlp->parameters()[0].detach().mul_(2);
  mlp->buffers()[0].mul_(3);
  const at::Tensor y = mlp(x);

  const auto copy = std::dynamic_pointer_cast<MlpImpl>(mlp->clone());
  EXPECT_TRUE(copy->forward(x).equal(y));
  RandomStream random(0);
  testing::expect_jets_match_autograd(*copy, JetBasis(1, {{1}}), random);

  copy->to(at::kFloat);
  EXPECT_TRUE(mlp(x).equal(y));
  const at::Tensor single = std::dynamic_pointer_cast<MlpImpl>(copy->clone())->forward(x.to(at::kFloat));
  EXPECT_EQ(single.scalar_type(), at::kFloat);
  EXPECT_TRUE(single.to(at::kDouble).allclose(y, 0, 1e-5));
}

TEST(Mlp, NamesAWrongOption) {
  const auto expect_refused = [](const MlpOptions& options, const std::string& words) {
    EXPECT_THAT([&] { return Mlp(options); }, ::testing::ThrowsMessage<InputError>(::testing::HasSubstr(words)));
    EXPECT_THROW(parameter_count(options), InputError);
  };
  expect_refused({.inputs = 0}, "`inputs` is 0");
  expect_refused({.hidden = {3, -1}}, "`hidden[1]` is -1");
  expect_refused({.outputs = std::numeric_limits<int>::max()}, "`outputs` is 2147483647");
  expect_refused({.frequency = 0}, "`frequency` is 0");
  expect_refused({.fourier_features = -2}, "`fourier_features` is -2");
  expect_refused({.fourier_scale = std::nan("")}, "`fourier_scale` is nan");
  expect_refused({.output_gain = std::numeric_limits<double>::infinity()}, "`output_gain` is inf");
}

}  // namespace
}  // namespace ansatz
