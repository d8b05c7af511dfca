#include <ansatz/core/random.h>

#include <gmock/gmock.h>

#include <map>

namespace ansatz::detail {
namespace {

TEST(RandomStream, EveryPermutationIsEquallyLikely) {
  RandomStream random(1);
  EXPECT_THAT(random.permutation(0), ::testing::IsEmpty());
  std::map<std::vector<std::size_t>, int> counts;
  for (int draw = 0; draw < 6000; ++draw) ++counts[random.permutation(3)];
  EXPECT_EQ(counts.size(), 6);
  for (const auto& [order, count] : counts) {
    EXPECT_THAT(order, ::testing::UnorderedElementsAre(0, 1, 2));
    EXPECT_NEAR(count, 1000, 90);  // Three deviations.
  }
}

}  // namespace
}  // namespace ansatz::detail
