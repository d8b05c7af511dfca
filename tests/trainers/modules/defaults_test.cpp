// KANs as they come, and as edits leave them.
#include <ansatz/models/fno.h>
#include <ansatz/models/kan_edits.h>
#include <ansatz/models/kano.h>
#include <ansatz/models/spline/plain_op.h>
#include <support/errors.h>
#include <trainers/modules/helpers.h>

#include <gmock/gmock.h>

#include <torch/nn/modules/container/sequential.h>
#include <torch/optim/adam.h>

namespace ansatz::testing {
namespace {

using ::testing::HasSubstr;

KanLayer square_layer(int width) {
  return KanLayer(KanLayerOptions{.inputs = width, .outputs = width, .dtype = at::kFloat});
}

TEST(DefaultLayers, KeepActivationsOfOrderOneAtAnyWidth) {
  const at::NoGradGuard no_grad;
  for (const int width : {32, 128, 1024}) {
    at::Tensor h = at::randn({64, width});
    for (int depth = 1; depth <= 8; ++depth) {
      h = square_layer(width)->forward(h);
      EXPECT_NEAR(std::log(h.square().mean().sqrt().item<double>()), 0, std::log(3.0)) << width << " at " << depth;
    }
  }
}

TEST(DefaultLayers, TrainEightDeep) {
  torch::nn::Sequential net;
  for (int depth = 0; depth < 8; ++depth) net->push_back(square_layer(32));
  const at::Tensor x = at::randn({128, 32});
  torch::optim::Adam adam(net->parameters(), 3e-3);
  for (int step = 0; step < 150; ++step) {
    adam.zero_grad();
    at::mse_loss(net->forward(x), x.sin()).backward();
    adam.step();
  }
  EXPECT_LT(at::mse_loss(net->forward(x), x.sin()).item<double>(), 0.1 * x.sin().var().item<double>());
}

TEST(DefaultLayers, ContinueTheirSplinesAsLines) {
  KanLayer layer(KanLayerOptions{.edges = {.base = KanBase::kNone}});
  const at::Tensor y = layer->forward(at::tensor({2.0, 3.0, 4.0}, at::kDouble).unsqueeze(1));
  EXPECT_NEAR((y[0] - 2 * y[1] + y[2]).item<double>(), 0, 1e-14);
  EXPECT_GT((y[0] - y[1]).abs().item<double>(), 1e-6);
}

TEST(ModuleOptions, MayBeEmptyBraces) { EXPECT_EQ(MlpImpl({}).options().hidden.size(), 2); }

TEST(ModuleOptions, GiveTheType) {
  const std::vector<std::shared_ptr<torch::nn::Module>> modules{
      Kan(KanOptions{.removed = {{0, 0, 0}}, .symbols = {{{0, 0, 0}, "x^2"}}, .dtype = at::kFloat}).ptr(),
      Mlp(MlpOptions{.fourier_features = 2, .dtype = at::kFloat}).ptr(),
      Fno(FnoOptions{.width = 2, .dtype = at::kFloat}).ptr(), Kano(KanoOptions{.dtype = at::kFloat}).ptr()};
  for (const auto& module : modules) {
    for (const at::Tensor& tensor : module->parameters()) EXPECT_EQ(tensor.scalar_type(), at::kFloat);
    for (const at::Tensor& tensor : module->buffers()) EXPECT_EQ(tensor.scalar_type(), at::kFloat);
  }
  EXPECT_THAT(input_error_of([] { return Mlp(MlpOptions{.dtype = at::kLong}); }), HasSubstr("`dtype` is Long"));
}

TEST(SixteenBits, KeepAFineGridApart) {
  KanLayer layer(KanLayerOptions{.grid = 1000, .edges = {.initialization = KanInitialization::kThesis}});
  const at::Tensor x = points(100, 1).to(at::kBFloat16);
  const at::Tensor expected = layer->forward(x.to(at::kDouble));
  layer->to(at::kBFloat16);
  EXPECT_LT(gap(layer->forward(x), expected), 0.02);
}

TEST(PlainOperators, AgreeWithTheFusedOne) {
  for (const SplineExtension extension :
       {SplineExtension::kPolynomial, SplineExtension::kLinear, SplineExtension::kZero}) {
    for (const int degree : {1, 3, 5}) {
      KanLayer layer(KanLayerOptions{.inputs = 2, .outputs = 3, .degree = degree, .edges = {.extension = extension}});
      layer->regrid(at::randn({200, 2}, at::kDouble) / 2, {.uniformity = 0});
      const at::Tensor x = 3 * points(200);
      const at::Tensor plain = detail::plain_spline_layer(
          {x, layer->knots, layer->coefficients, layer->base_weight, layer->spline_weight, {}, layer->spec()});
      EXPECT_LT(gap(plain + layer->bias, layer->forward(x)), 1e-11 * plain.abs().max().item<double>());
    }
  }
}

TEST(Regridding, ALoneLayerKeepsItsFunction) {
  KanLayer layer(KanLayerOptions{.inputs = 2, .outputs = 3});
  const at::Tensor x = at::linspace(-1, 1, 200, at::kDouble).unsqueeze(1).repeat({1, 2});
  const at::Tensor before = layer->forward(x);
  layer->regrid(x, {.grid = {10}});
  EXPECT_EQ(layer->options().grid, 10);
  EXPECT_LT(gap(layer->forward(x), before), 1e-12);
  layer->reset_grids(5 * x);
  EXPECT_NEAR(layer->knots[0][3].item<double>(), -5, 1e-12);
  EXPECT_THAT(input_error_of([&] { return layer->regrid(points(5, 3)), 0; }), HasSubstr("must have the length 2"));
}

TEST(Regridding, UnderInferenceModeLeavesAKanThatTrains) {
  Kan kan = small_kan();
  const at::Tensor x = points(100);
  {
    const c10::InferenceMode inference;
    kan->regrid(x, {.grid = {8}});
    kan = widen(kan, 1, 1, x);
    kan->regrid(x, {.grid = {9}});
  }
  torch::optim::Adam adam(kan->parameters(), 1e-3);
  const auto loss = [&] { return kan->forward(x).square().mean(); };
  const auto before = loss().item<double>();
  loss().backward();
  adam.step();
  EXPECT_LT(loss().item<double>(), before);
}

TEST(Edits, LeaveFrozenParametersFrozen) {
  Kan kan = small_kan();
  const at::Tensor x = points(100);
  for (const at::Tensor& parameter : kan->layers()[0]->parameters()) parameter.set_requires_grad(false);
  for (const Kan& edited : {prune(kan, x), widen(kan, 1, 2, x), deepen(kan, x)}) {
    for (const auto& entry : edited->named_parameters())
      EXPECT_EQ(entry->requires_grad(), !entry.key().starts_with("layer_0.")) << entry.key();
  }
}

}  // namespace
}  // namespace ansatz::testing
