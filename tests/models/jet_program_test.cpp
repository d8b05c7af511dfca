#include <ansatz/core/jets/fused_program.h>
#include <ansatz/core/jets/jet_program.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <vector>

namespace ansatz::detail {
namespace {

TEST(JetBasis, HoldsAllLowerIndicesInOrder) {
  const JetBasis basis(2, {{2, 1}});
  std::vector<MultiIndex> indices(basis.size());
  for (int component = 0; component < basis.size(); ++component) indices[component] = basis[component];
  EXPECT_EQ(indices, (std::vector<MultiIndex>{{0, 0}, {1, 0}, {0, 1}, {2, 0}, {1, 1}, {2, 1}}));
  EXPECT_EQ(basis.find({1, 1}), 4);
  EXPECT_EQ(basis.find({0, 2}), -1);
}

// Every derivative of e^(x + y) - 1 at the origin is 1, and those of its exponential are the Bell numbers.
TEST(JetProgram, ComposesExponentialsToHighOrder) {
  constexpr std::array kBell{1, 1, 2, 5, 15, 52, 203, 877, 4140, 21147, 115975, 678570, 4213597};
  const JetBasis basis(2, {{7, 5}});
  std::vector<Lanes> inner(basis.size());
  std::vector<Lanes> outer(basis.size());
  for (int component = 1; component < basis.size(); ++component) inner[component].fill(1);
  outer[0].fill(1);

  const JetProgram program = propagation_program(basis, {{.target = 1, .products = {{1, 1, 0}}}});
  run_program(program, std::array{BlockJets{inner.data(), 1}, BlockJets{outer.data(), 1}}, 1);

  for (int component = 0; component < basis.size(); ++component) {
    EXPECT_THAT(outer[component], ::testing::Each(kBell[basis[component][0] + basis[component][1]]));
  }
}

}  // namespace
}  // namespace ansatz::detail
