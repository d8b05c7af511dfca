#include <ATen/ATen.h>
#include <ansatz/models/kan_layer.h>
#include <gmock/gmock.h>
#include <torch/serialize.h>

#include <cmath>
#include <numbers>
#include <sstream>

#include <support/seeded.h>
#include "support/errors.h"

namespace ansatz {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::input_error_of;

KanLayer small_layer(const KanEdgeOptions& edges = {}, std::uint64_t seed = 0) {
  return KanLayer(KanLayerOptions{.inputs = 3, .outputs = 2, .edges = edges, .seed = seed});
}

/// Nine uneven intervals, and random coefficients.
void refine(KanLayer& layer) {
  at::manual_seed(0);
  layer->set_spline((at::rand({3, 16}) + 0.1).cumsum(1) / 3 - 1.5, at::randn({3, 12, 2}));
}

TEST(KanLayer, RegistersItsTensorsByName) {
  const KanLayer full = small_layer();
  EXPECT_THAT(full->named_parameters().keys(), ElementsAre("coefficients", "base_weight", "spline_weight", "bias"));
  EXPECT_THAT(full->named_buffers().keys(), ElementsAre("knots"));
  EXPECT_TRUE(full->knots.allclose(at::linspace(-2.2, 2.2, 12, at::kDouble).expand({3, 12})));

  const KanLayer bare = small_layer({.base = KanBase::kNone, .learn_spline_weight = false});
  EXPECT_THAT(bare->named_parameters().keys(), ElementsAre("coefficients", "bias"));
  EXPECT_TRUE(bare->base_weight.eq(0).all().item<bool>());
  EXPECT_TRUE(bare->spline_weight.eq(1).all().item<bool>());

  for (const KanLayer& layer : {full, bare}) {
    std::int64_t count = 0;
    for (const at::Tensor& parameter : layer->parameters()) count += parameter.numel();
    EXPECT_EQ(parameter_count({.shape = {3, 2}, .edges = layer->options().edges}), count);
  }
  EXPECT_TRUE(small_layer()->coefficients.equal(full->coefficients));
  EXPECT_FALSE(small_layer({}, 1)->coefficients.equal(full->coefficients));
}

TEST(KanLayer, ReproducesALineFromGrevillesCoefficients) {
  KanLayer layer = small_layer();
  refine(layer);
  layer->set_spline(layer->knots, layer->knots.slice(1, 1, -1).unfold(1, 3, 1).mean(2, true).expand({3, 12, 2}));
  layer->spline_weight.detach().normal_();
  layer->bias.detach().normal_();
  const at::Tensor x = at::randn({50, 3}, at::kDouble).clamp(-1.5, 1.5);
  const at::Tensor y = layer(x);
  EXPECT_TRUE(y.allclose(at::silu(x).mm(layer->base_weight) + x.mm(layer->spline_weight) + layer->bias, 0, 1e-11));
  const at::Tensor upstream = at::randn_like(y);
  y.backward(upstream);
  EXPECT_TRUE(layer->bias.grad().allclose(upstream.sum(0)));
  EXPECT_TRUE(layer->spline_weight.grad().allclose(x.t().mm(upstream)));
}

TEST(KanLayer, ActsOnTheLastAxis) {
  KanLayer layer(KanLayerOptions{.inputs = 256, .outputs = 7});
  layer->to(at::kFloat);
  const at::Tensor x = at::randn({256, 42, 60}).permute({2, 1, 0}).requires_grad_();
  const at::Tensor y = layer(x);
  EXPECT_EQ(y.sizes(), (at::IntArrayRef{60, 42, 7}));
  EXPECT_EQ(y.scalar_type(), at::kFloat);
  EXPECT_TRUE(layer(x[59][3]).equal(y[59][3]));
  y.sum().backward();
  EXPECT_EQ(x.grad().sizes(), x.sizes());
  EXPECT_TRUE(layer->bias.grad().eq(60 * 42).all().item<bool>());
  EXPECT_EQ(layer(at::empty({4, 0, 256})).sizes(), (at::IntArrayRef{4, 0, 7}));
  EXPECT_THAT(input_error_of([&] { return layer(at::zeros({256, 3})); }), HasSubstr("must have the length 256"));
}

TEST(KanLayer, ClonesMovesAndLoadsOnANewGrid) {
  KanLayer layer = small_layer();
  const at::Tensor x = at::randn({20, 3}, at::kDouble);
  const at::Tensor old_graph = layer(x).sum();
  old_graph.backward({}, true);
  refine(layer);
  EXPECT_EQ(layer->options().grid, 9);
  EXPECT_THROW(old_graph.backward(), c10::Error);
  const at::Tensor y = layer(x);
  y.sum().backward();
  EXPECT_EQ(layer->parameters()[0].grad().sizes(), (at::IntArrayRef{3, 12, 2}));

  KanLayer copy(std::dynamic_pointer_cast<KanLayerImpl>(layer->clone()));
  EXPECT_TRUE(copy(x).equal(y));
  copy->to(at::kFloat);
  EXPECT_LT(((copy(x.to(at::kFloat)) - y).norm() / y.norm()).item<double>(), 1e-5);
  EXPECT_TRUE(layer(x).equal(y));

  std::stringstream file;
  torch::save(layer, file);
  KanLayer loaded = small_layer({}, 1);
  torch::load(loaded, file);
  EXPECT_EQ(loaded->options().grid, 9);
  EXPECT_TRUE(loaded(x).equal(y));
}

TEST(KanLayer, RefusesAWrongSplineAndStaysAsItWas) {
  KanLayer layer = small_layer();
  const at::Tensor knots = layer->knots.clone();
  knots[1][4] = knots[1][5];
  EXPECT_THAT(input_error_of([&] { layer->set_spline(knots, layer->coefficients); }),
              HasSubstr("knots 4 and 5 of a KAN layer's input 1"));
  EXPECT_THAT(input_error_of([&] { layer->set_spline(layer->knots, at::zeros({3, 9, 2})); }),
              HasSubstr("must be [3, G + 7] and [3, G + 3, 2]"));
  EXPECT_TRUE(layer->knots.equal(small_layer()->knots));
}

TEST(KanLayer, StartsWithThePublishedDeviations) {
  // On a uniform grid the squares of the cubic B-splines sum to 151/315 on average, and their slopes' to 2 / (3 h^2).
  constexpr double kInputs = 200;
  constexpr double kOutputs = 100;
  constexpr double kTerms = 9;
  constexpr double kSpline = 151.0 / 315 / 8;
  constexpr double kSplineSlope = 2 / (3 * 0.4 * 0.4) / 8;
  const at::Tensor x = at::linspace(-1, 1, 10'000, at::kDouble);
  const auto silu = at::silu(x).square().mean().item<double>();
  const auto silu_slope = (at::silu(x).diff() / x.diff()).square().mean().item<double>();
  const double gain = std::numbers::inv_sqrt3;

  const auto expect = [&](KanInitialization initialization, double base, double spline) {
    const KanLayer layer(KanLayerOptions{.inputs = 200, .outputs = 100, .edges = {.initialization = initialization}});
    EXPECT_NEAR(layer->base_weight.square().mean().sqrt().item<double>() / base, 1, 0.02);
    EXPECT_NEAR(layer->coefficients.square().mean().sqrt().item<double>() / spline, 1, 0.007);
    const bool bounded = layer->base_weight.abs().max().item<double>() <= std::numbers::sqrt3 * base;
    EXPECT_EQ(bounded, initialization == KanInitialization::kThesis);
  };
  expect(KanInitialization::kThesis, std::sqrt(2 / (kInputs + kOutputs)), 0.1);
  expect(KanInitialization::kLecun, gain / std::sqrt(kInputs * kTerms * silu),
         gain / std::sqrt(kInputs * kTerms * kSpline));
  expect(KanInitialization::kGlorot, gain * std::sqrt(2 / (kTerms * (kInputs * silu + kOutputs * silu_slope))),
         gain * std::sqrt(2 / (kTerms * (kInputs * kSpline + kOutputs * kSplineSlope))));
  expect(KanInitialization::kPowerLaw, std::pow(kInputs * kTerms, -0.25), std::pow(kInputs * kTerms, -1.75));
}

TEST(KanOptions, NameWhatIsWrong) {
  const auto error_of = [](const KanOptions& options) { return input_error_of([&] { validate(options); }); };
  EXPECT_THAT(error_of({.shape = {2}}), HasSubstr("at least 2"));
  EXPECT_THAT(error_of({.shape = {2, 0, 1}}), HasSubstr("column 1"));
  EXPECT_THAT(error_of({.shape = {KanNodes(1, {2}), 1}}), HasSubstr("holds the inputs"));
  EXPECT_THAT(error_of({.shape = {2, KanNodes(1, {1})}}), HasSubstr("arity 1"));
  EXPECT_THAT(error_of({.grid = {3, 4}}), HasSubstr("grid has 2 entries"));
  EXPECT_THAT(error_of({.grid = {0}}), HasSubstr("grid is 0"));
  EXPECT_THAT(error_of({.degree = {8}}), HasSubstr("from 1 to 7"));
  EXPECT_THAT(error_of({.edges = {.range = {1, 1}}}), HasSubstr("range is [1, 1]"));
  EXPECT_THAT(error_of({.edges = {.noise = -1}}), HasSubstr("noise is -1"));
  // 2 x 6 edges of 10 numbers, 3 x 1 edges of 6, and the biases.
  EXPECT_EQ(parameter_count({.shape = {2, KanNodes(1, {2, 3}), 1}, .grid = {5, 3}, .degree = {3, 1}}), 120 + 18 + 7);
}

}  // namespace
}  // namespace ansatz
