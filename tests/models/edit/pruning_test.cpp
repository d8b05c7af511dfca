#include <ansatz/core/error.h>
#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/models/kan/edit/pruning.h>
#include <ansatz/models/kan/edit/samples.h>

#include "edit_fixture.h"

namespace ansatz::detail {
namespace {

using Pruning = EditFixture;
using Shape = std::vector<KanNodes>;

TEST_F(Pruning, AttributionIsTheShareOfTheDeviation) {
  const PlainAttribution scores = attribute(compiled({"3*x + y^2", "x*z", "1"}), samples);
  const Columns parts = values(parsed({"3*x", "y^2", "3*x + y^2"}));
  const auto share = [&](int part) { return spread_of(parts[part]).deviation / spread_of(parts[2]).deviation; };
  EXPECT_THAT(scores.inputs,
              testing::Pointwise(testing::DoubleNear(1e-12), {(share(0) + 1) / 3, share(1) / 3, 1.0 / 3, 0.0}));
}

TEST_F(Pruning, ShrinksMixedProductsWithTwoOutputsAndKeepsTheirConstants) {
  const PlainKan kan = compiled(
      {"x*y*(3 + 1e-6*w) + z*(2 + 1e-6*sin(w)) + 1e-6*exp(w + x^2)", "x*y*z*(5 + 1e-6*w) + cos(1e-6*w)*1e-6 + 1"});
  const PlainKan small = pruned(kan, samples, {});
  EXPECT_EQ(small.options().shape, (Shape{3, {1, {2, 3}}, 2}));
  EXPECT_EQ(small.used_inputs, (std::vector{true, true, true, false}));
  expect_values(small, kan.evaluate(samples), 1e-3);
  expect_values(pruned(kan, samples, {0, 0, 0}), kan.evaluate(samples));
  EXPECT_THROW(pruned(kan, samples, {.edges = -1}), InputError);
}

TEST_F(Pruning, OutputsKeepTheirOrder) {
  const PlainKan small = without_edges(compiled({"x*y", "z*w"}), {{0, 3, 3}}, samples);
  expect_values(small, values({parsed({"x*y"})[0], spread_of(samples[3]).mean * variables[2]}));
}

TEST_F(Pruning, RemovingEverythingLeavesTheMean) {
  const PlainKan kan = compiled({"sin(x*y) + exp(z*w*x)"});
  const PlainKan small = without_edges(kan, kan.edges(), samples);
  EXPECT_EQ(small.options().shape, (Shape{1, 1, 1}));
  expect_values(small, {std::vector(kRows, spread_of(kan.evaluate(samples)[0]).mean)});
}

TEST_F(Pruning, ShrinkingAloneKeepsTheFunction) {
  RandomStream random(4);
  for (int trial = 0; trial < 100; ++trial) {
    PlainKan kan = compiled({"sin(x*y*z + w)*cos(x + y^2) + x", "(x*w + 1)*(y + z*x)", "(z + 1)*exp(x*y)*w"});
    for (const KanEdgeIndex edge : kan.edges()) {
      if (random.below(3) == 0) kan.edge(edge) = {};
    }
    expect_values(without_edges(kan, {}, samples), kan.evaluate(samples));
  }
}

}  // namespace
}  // namespace ansatz::detail
