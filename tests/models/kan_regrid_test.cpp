#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include <support/seeded.h>
#include "models/kan_fixture.h"
#include "support/errors.h"

namespace ansatz::testing {
namespace {

using detail::RandomStream;

/// The largest change of the network at the probes, relative to its largest value there.
double change_by_regrid(Kan& kan, const at::Tensor& samples, const RegridOptions& options, const at::Tensor& probes) {
  const at::Tensor before = kan->forward(probes);
  kan->regrid(samples, options);
  return largest(kan->forward(probes) - before) / largest(before);
}

/// The knots of the grid itself.
at::Tensor inner_knots(const KanLayer& layer) {
  return layer->knots.narrow(1, layer->options().degree, layer->options().grid + 1);
}

void expect_grids_span_activations(Kan& kan, const at::Tensor& x) {
  const std::vector<at::Tensor> activations = kan->activations(x);
  for (std::size_t layer = 0; layer < activations.size(); ++layer) {
    const at::Tensor knots = inner_knots(kan->layers()[layer]);
    EXPECT_LT(largest(knots.select(1, 0) - activations[layer].amin(0)), 1e-13);
    EXPECT_LT(largest(knots.select(1, -1) - activations[layer].amax(0)), 1e-13);
  }
}

TEST(KanRegrid, NestedRefinementIsExact) {
  for (int degree = 1; degree <= 7; ++degree) {
    RandomStream random(degree);
    Kan kan(KanOptions{.shape = {2, KanNodes(2, {2}), 2},
                       .degree = {degree},
                       .edges = {.extension = static_cast<SplineExtension>(degree % 3)}});
    const at::Tensor x = uniform_tensor({200, 2}, random);
    const double uniformity = degree % 2 == 0 ? 1 : 0.2;
    kan->regrid(x, {.uniformity = uniformity});
    EXPECT_LT(change_by_regrid(kan, x, {.grid = {15, 10}, .uniformity = uniformity}, x), 1e-12) << degree;
    expect_grids_span_activations(kan, x);
  }
}

TEST(KanRegrid, KeepsTheFunctionBetweenFewSamples) {
  for (const auto [rows, grid] : {std::pair(15, 20), std::pair(1000, 1000)}) {
    RandomStream random(rows);
    Kan kan(
        KanOptions{.shape = {2, 3, 1}, .grid = {3}, .edges = {.extension = SplineExtension::kPolynomial}, .seed = 0});
    const at::Tensor x = uniform_tensor({rows, 2}, random);
    const at::Tensor between = (x + x.roll(1, 0)) / 2;
    const at::Tensor before = kan->forward(between);
    const double tolerance = rows == 15 ? 1e-4 : 1e-8;  // About h^3, as the old knots are not kept.
    EXPECT_LT(change_by_regrid(kan, x, {.grid = {grid}, .margin = 0.1}, x), tolerance / 10);
    EXPECT_LT(largest(kan->forward(between) - before), tolerance);
  }
}

TEST(KanRegrid, ConvergesAtTheOrderOfTheSplines) {
  const at::Tensor x = at::linspace(-1, 1, 3000, at::kDouble).unsqueeze(1);
  for (int degree = 1; degree <= 5; ++degree) {
    const auto error = [&](int grid) {
      // Coefficients sampled from a sine give a sine, up to the error of this fine grid.
      Kan kan(KanOptions{.grid = {1009}, .degree = {degree}, .edges = {.base = KanBase::kNone}});
      kan->layers()[0]->coefficients.detach().view(-1).copy_(at::linspace(0, 6, 1009 + degree, at::kDouble).sin());
      return change_by_regrid(kan, x, {.grid = {grid}}, x);
    };
    EXPECT_NEAR(std::log2(error(20) / error(40)), degree + 1, 0.25);
  }
}

TEST(KanRegrid, ACoarseGridIsClosestWhereTheSamplesAre) {
  RandomStream random(0);
  const at::Tensor cluster = uniform_tensor({500, 1}, random, 0.3, 0.5);
  const at::Tensor ends = at::tensor({-1.0, 1.0}, at::kDouble).unsqueeze(1);
  const auto error = [&](const at::Tensor& samples) {
    Kan kan(KanOptions{.grid = {10}, .edges = {.base = KanBase::kNone}});
    return change_by_regrid(kan, at::cat({samples, ends}), {.grid = {3}}, cluster);
  };
  EXPECT_LT(error(cluster), 0.2 * error(uniform_tensor({500, 1}, random)));
}

TEST(KanRegrid, KeepsTheExtensionWhereActivationsLeftTheGrid) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, 2, 1}});
  const at::Tensor x = uniform_tensor({300, 2}, random);
  kan->layers()[0]->bias.detach().copy_(at::tensor({6.0, -9.0}));
  const at::Tensor corners = at::tensor({-1.0, -1.0, 1.0, 1.0}, at::kDouble).view({2, 2});
  EXPECT_LT(change_by_regrid(kan, at::cat({x, corners}), {}, x), 1e-12);
  EXPECT_GT(inner_knots(kan->layers()[1]).abs().min().item<double>(), 3);
}

TEST(KanRegrid, KnotsStayApartOnAwkwardColumns) {
  RandomStream random(0);
  const at::Tensor u = uniform_tensor({400}, random);
  const at::Tensor coin = u.gt(0).to(at::kDouble);
  const at::Tensor x = at::stack(
      {0 * u, 0 * u + 7, coin, u.clamp_min(0.9), coin + 1e-15 * u, 0.3 + 1e-16 * u, 1 + 1e-5 * u, 1e-9 * u, 1e-310 * u},
      1);
  for (const at::ScalarType type : {at::kDouble, at::kFloat}) {
    for (const double uniformity : {0.0, 0.02, 1.0}) {
      Kan kan(KanOptions{.shape = {9, 1}});
      kan->to(type);
      EXPECT_LT(change_by_regrid(kan, x, {.grid = {30}, .uniformity = uniformity}, x.to(type)), 1e-4);
      const at::Tensor widths = kan->layers()[0]->knots.diff();
      EXPECT_GT((widths.amin(1) / widths.amax(1)).min().item<double>(), 1e-5);
      EXPECT_NEAR((widths[2].min() / widths[2].max()).item<double>(), 1, 1e-4);
      EXPECT_LT(largest(kan->layers()[0]->coefficients.slice(0, 2)), 100);
    }
  }
}

TEST(KanRegrid, DoesNotDependOnTheScaleOfTheInputs) {
  RandomStream random(0);
  const at::Tensor x = uniform_tensor({300, 2}, random);
  const auto values = [&](double scale) {
    Kan kan(KanOptions{.shape = {2, 3, 1}, .edges = {.base = KanBase::kNone}, .seed = 0});
    kan->reset_grids(scale * x);
    kan->regrid(scale * x, {.grid = {12}, .uniformity = 0.1, .margin = 0.05});
    return kan->forward(scale * x);
  };
  for (const double scale : {5.0, 1e6, 1e-9}) EXPECT_LT(largest(values(scale) - values(1)), 1e-11) << scale;
}

TEST(KanRegrid, PlacesKnotsAtQuantilesAndMargins) {
  const at::Tensor levels = at::linspace(0, 1, 1001, at::kDouble).unsqueeze(1);
  Kan kan(KanOptions{.grid = {4}, .degree = {1}});
  const at::Tensor knots = kan->layers()[0]->knots;
  kan->regrid(levels.square(), {.uniformity = 0});
  EXPECT_LT(largest(knots - at::tensor({-1, 0, 1, 4, 9, 16, 23}) / 16), 1e-3);
  kan->regrid(levels.square(), {.margin = 0.5});
  EXPECT_LT(largest(knots - at::arange(-2, 5) / 2), 1e-15);
}

TEST(KanRegrid, FindsTheExtremesAndQuantilesOfManyRows) {
  constexpr int kRows = 1'200'000;
  const at::Tensor x = at::linspace(0, 1, kRows, at::kDouble).square_().unsqueeze(1);
  x[12345].fill_(-0.5);
  Kan kan(KanOptions{.grid = {2}});
  kan->regrid(x, {.uniformity = 0});
  expect_grids_span_activations(kan, x);
  EXPECT_NEAR(inner_knots(kan->layers()[0])[0][1].item<double>(), 0.25, 0.03);
}

TEST(KanRegrid, IgnoresRowsThatAreNotFinite) {
  RandomStream random(0);
  const at::Tensor x = uniform_tensor({50, 2}, random);
  const at::Tensor bad =
      at::tensor({std::nan(""), 5.0, -7.0, std::numeric_limits<double>::infinity()}, at::kDouble).view({2, 2});
  Kan clean(KanOptions{.shape = {2, 2, 1}, .seed = 0});
  Kan dirty(clean->options());
  clean->regrid(x);
  dirty->regrid(at::cat({bad, x}));
  EXPECT_TRUE(state_of(dirty).equal(state_of(clean)));
  EXPECT_NE(input_error_of([&] { dirty->regrid(bad); }).find("none of the 2 samples"), std::string::npos);
}

TEST(KanRegrid, RefusesWrongOptionsBeforeAnyChange) {
  Kan kan(KanOptions{.shape = {1, 2, 1}});
  const at::Tensor x = at::linspace(0, 3, 10, at::kDouble).unsqueeze(1);
  const at::Tensor state = state_of(kan);
  for (const RegridOptions& options :
       std::vector<RegridOptions>{{.grid = {3, 4, 5}}, {.grid = {3, 0}}, {.uniformity = 2}, {.margin = -1}}) {
    EXPECT_THROW(kan->regrid(x, options), InputError);
  }
  EXPECT_THROW(kan->regrid(x.t()), InputError);
  EXPECT_THROW(kan->regrid(x.narrow(0, 0, 0)), InputError);
  EXPECT_THROW(kan->regrid(5e307 * x), InputError);
  EXPECT_TRUE(state_of(kan).equal(state));
}

TEST(KanResetGrids, StretchesTheSplinesWithTheKnots) {
  RandomStream random(0);
  Kan kan(KanOptions{.shape = {2, 3, 1}, .edges = {.base = KanBase::kNone}});
  const at::Tensor x = at::cat({uniform_tensor({100, 2}, random), at::tensor({-1.0, -1.0, 1.0, 1.0}).view({2, 2})});
  const at::Tensor hidden = kan->activations(x)[1];
  const at::Tensor last = kan->layers()[1]->coefficients.clone();
  kan->reset_grids(40 * x + 3, {.grid = {10, 5}});
  expect_grids_span_activations(kan, 40 * x + 3);
  EXPECT_LT(largest(kan->activations(40 * x + 3)[1] - hidden), 1e-13);
  EXPECT_TRUE(kan->layers()[1]->coefficients.equal(last));
}

}  // namespace
}  // namespace ansatz::testing
