#include <ansatz/core/random.h>
#include <ansatz/core/statistics.h>
#include <ansatz/trainers/symbolic/relations/search.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using Row = std::vector<double>;
using Sets = std::vector<std::vector<int>>;

// Each row is made from uniform numbers in [-1, 1]. The noise is a share of each column's deviation, roughly.
Columns table(int rows, int free, const std::function<Row(Row)>& complete, double noise = 0, int seed = 0) {
  RandomStream random(seed, "table");
  Columns x;
  for (int i = 0; i < rows; ++i) {
    Row row(free);
    for (double& value : row) value = random.uniform(-1, 1);
    row = complete(row);
    x.resize(row.size());
    for (std::size_t j = 0; j < row.size(); ++j) x[j].push_back(row[j]);
  }
  for (std::vector<double>& column : x) {
    const auto [low, high] = std::ranges::minmax(column);
    for (double& value : column) value = (2 * (value - low) / (high - low) - 1) + 0.4 * noise * random.normal();
  }
  return x;
}

RelationSearch search(const Columns& x, int grid = 12) {
  const std::int64_t rows = std::ssize(x[0]);
  return find_relations(slice(x, rows / 4, rows - rows / 4), slice(x, 0, rows / 4), {.grid = grid});
}

Sets sets(const Columns& x, int grid = 12) {
  const RelationSearch found = search(x, grid);
  Sets result(found.relations.size());
  std::ranges::transform(found.relations, result.begin(), &Relation::columns);
  return result;
}

Row two_groups(const Row& u) {
  return {u[0], u[1], std::exp(std::sin(3 * u[0]) + u[1] * u[1]), u[2], std::pow(u[2], 3), u[3]};
}

TEST(Relations, FindsBothGroupsForEverySeedAndNoise) {
  for (int seed = 0; seed < 4; ++seed) {
    for (const double noise : {0.0, 0.01, 0.05})
      EXPECT_EQ(sets(table(600, 4, two_groups, noise, seed)), (Sets{{0, 1, 2}, {3, 4}})) << seed << " " << noise;
  }
}

TEST(Relations, FindsProductsOfEitherSignAndACircle) {
  const auto product = [](Row u) { return Row{u[0], u[1], u[2], u[0] * u[1]}; };
  const auto quotient = [](Row u) { return Row{2 + u[0], 2 + u[1], 2 + u[2], (2 + u[0]) * (2 + u[1]) / (2 + u[2])}; };
  const auto mixed = [](Row u) { return Row{u[0], u[1], u[2], u[0] * u[1] + std::sin(3 * u[2]), u[3]}; };
  const auto circle = [](Row u) { return Row{std::cos(3.2 * u[0]), u[1], std::sin(3.2 * u[0])}; };
  for (const double noise : {0.0, 0.02}) {
    EXPECT_EQ(sets(table(600, 3, product, noise)), (Sets{{0, 1, 3}}));
    EXPECT_EQ(sets(table(600, 3, quotient, noise)), (Sets{{0, 1, 2, 3}}));
    EXPECT_EQ(sets(table(600, 4, mixed, noise)), (Sets{{0, 1, 2, 3}}));
    EXPECT_EQ(sets(table(600, 2, circle, noise)), (Sets{{0, 2}}));
  }
}

TEST(Relations, FindsNoneAmongUnrelatedColumns) {
  const auto skewed = [](Row u) {
    for (std::size_t j = 0; j < u.size(); ++j)
      u[j] = j % 3 == 0 ? 1 / (1.001 + u[j]) : j % 3 == 1 ? std::max(u[j], 0.8) : std::round(2 * u[j]);
    return u;
  };
  for (int seed = 0; seed < 4; ++seed) {
    EXPECT_THAT(sets(table(400, 6, std::identity{}, 0, seed)), IsEmpty());
    EXPECT_THAT(sets(table(400, 6, skewed, 0, seed)), IsEmpty());
    EXPECT_THAT(sets(table(40, 8, std::identity{}, 0, seed), 1), IsEmpty());
  }
}

TEST(Relations, ClustersAndCorrelationAreNoRelations) {
  const auto clusters = [](Row u) {
    const double centre = u[0] > 0 ? 5 : 0;
    return Row{centre + u[1], centre + u[2], centre + u[3]};
  };
  EXPECT_THAT(sets(table(600, 4, clusters)), IsEmpty());
  EXPECT_THAT(sets(table(600, 2, [](Row u) { return Row{u[0], u[0] + 0.5 * u[1]}; })), IsEmpty());
}

TEST(Relations, ReportsNoneThatFollowsFromTheOthers) {
  const auto curve = [](Row u) { return Row{u[0], std::exp(u[0]), 2 * u[0], u[0] * u[0]}; };
  const auto sums = [](Row u) { return Row{u[0], u[1], u[2], u[3], u[0] + u[1] + u[2], u[0] + u[1] + u[3]}; };
  const auto chain = [](Row u) { return Row{u[0], u[1], u[2], u[0] * u[1], u[0] * u[1] + u[2]}; };
  for (const double noise : {0.0, 0.02}) {
    EXPECT_EQ(sets(table(600, 1, curve, noise)).size(), 3);
    EXPECT_EQ(sets(table(600, 4, sums, noise)).size(), 2);
    EXPECT_EQ(sets(table(600, 3, chain, noise)), (Sets{{0, 1, 3}, {2, 3, 4}}));
  }
}

TEST(Relations, KeepsASmallTermThatTheDataShow) {
  EXPECT_EQ(sets(table(600, 3, [](Row u) { return Row{u[0], u[1], u[2], u[0] + 0.03 * u[1]}; })), (Sets{{0, 1, 3}}));
}

TEST(Relations, TakesDiscreteAndConstantColumns) {
  Columns x = table(600, 4, [](Row u) {
    const double level = std::round(2 * u[0]);
    const double flag = u[1] > 0 ? 1 : 0;
    return Row{level, flag, u[2], level * level + 3 * flag + 2 * u[2], std::round(u[3])};
  });
  x.emplace_back(600, 0.0);
  EXPECT_EQ(sets(x), (Sets{{0, 1, 2, 3}}));
}

TEST(Relations, FindsALongRelationAmongManyColumns) {
  const Columns x = table(800, 23, [](Row u) {
    u.push_back(u[1] + u[4] - u[7] + u[9] * u[9] + u[12] + std::sin(2 * u[15]) + u[20]);
    return u;
  });
  const RelationSearch found = search(x, 6);
  EXPECT_LT(found.complete_size, 8);
  ASSERT_EQ(found.relations.size(), 1);
  EXPECT_THAT(found.relations[0].columns(), ElementsAre(1, 4, 7, 9, 12, 15, 20, 23));
}

TEST(Relations, TheNetworkVanishesOnFreshRowsAndNotOnShuffledOnes) {
  Columns x = table(1200, 3, [](Row u) { return Row{u[0], u[1], (u[0] + 2) * u[1], u[2], std::exp(2 * u[2])}; });
  const RelationSearch found = search(slice(x, 0, 600));
  ASSERT_EQ(found.relations.size(), 2);
  const PlainKan kan = network_of(found.relations, {0, 1, 2, 3, 4});
  x = slice(x, 600, 600);
  EXPECT_LT(root_mean_square(kan.evaluate(x)[0]), 1e-6);
  EXPECT_LT(root_mean_square(kan.evaluate(x)[1]), 1e-3);
  for (int j = 0; j < 5; ++j) std::ranges::rotate(x[j], x[j].begin() + j);
  for (const std::vector<double>& values : kan.evaluate(x)) EXPECT_NEAR(root_mean_square(values), 1, 0.15);
}

}  // namespace
}  // namespace ansatz::detail
