#include <ansatz/data/geometry/random_field.h>
#include <ansatz/data/tables/dataset.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// The most rows by which a class is off its share, as rows are added to one of k folds.
double worst_imbalance(const Dataset& data, const std::vector<int>& sizes, const std::vector<std::size_t>& order,
                       std::size_t k) {
  Columns excess(k, std::vector<double>(sizes.size()));
  double worst = 0;
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (std::size_t c = 0; c < sizes.size(); ++c) {
      excess[i % k][c] += (data.y[0][order[i]] == c ? 1 : 0) - 1.0 * sizes[c] / order.size();
      worst = std::max(worst, std::abs(excess[i % k][c]));
    }
  }
  return worst;
}

TEST(ShuffledRows, StratifiesEveryPrefixAndEveryFold) {
  for (const std::vector<int>& sizes : std::vector<std::vector<int>>{{500, 500},
                                                                     {212, 357},
                                                                     {990, 10},
                                                                     {50, 50, 50},
                                                                     {400, 300, 200, 99, 1},
                                                                     std::vector(10, 300),
                                                                     {20000, 7000, 3001}}) {
    Dataset data{.targets = {{.name = "class"}}, .y = Columns(1)};
    for (std::size_t c = 0; c < sizes.size(); ++c) {
      data.targets[0].categories.push_back(std::to_string(c));
      data.y[0].insert(data.y[0].end(), sizes[c], static_cast<double>(c));
    }
    RandomStream random(1);
    std::vector<std::size_t> order = shuffled_rows(data, random);
    EXPECT_NE(order, shuffled_rows(data, random));
    for (std::size_t k = 1; k <= 10; ++k)
      EXPECT_LT(worst_imbalance(data, sizes, order, k), 3.5) << sizes[0] << " " << k;
    std::ranges::sort(order);
    for (std::size_t i = 0; i < data.rows(); ++i) ASSERT_EQ(order[i], i);
  }
}

TEST(RandomField, HasItsCovariance) {
  constexpr int kSamples = 1500;
  const Columns points{{0.1, 0.25, 0.4}, {-0.2, 0, 0.2}};  // At distances 0, 0.25 and 0.5 from the first.
  RandomStream random(2);
  std::vector<double> covariance(3);
  for (int sample = 0; sample < kSamples; ++sample) {
    const std::vector<double> f = RandomField(2, 0.25, random).at(points);
    for (int i = 0; i < 3; ++i) covariance[i] += f[0] * f[i] / kSamples;
  }
  for (int i = 0; i < 3; ++i) EXPECT_NEAR(covariance[i], std::exp(-i * i / 2.0), 0.1);
}

}  // namespace
}  // namespace ansatz::detail
