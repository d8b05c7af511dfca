#include <ansatz/models/operator/gap.h>

#include <boost/multiprecision/cpp_bin_float.hpp>

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>

namespace ansatz::detail {
namespace {

// The normal equations of the blend lose about three digits for each of its points.
using Precise = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<400>, boost::multiprecision::et_off>;
using Row = std::vector<Precise>;

constexpr int kZeros = 12;
constexpr int kSlack = 25;
constexpr int kOversampling = 20;
constexpr int kDroppedModes = 2;

// cos(k t) and sin(k t) in turn, for k from 0 to `highest`.
Row harmonics(const Precise& t, int highest) {
  Row values{1, 0, cos(t), sin(t)};
  const Precise twice = 2 * values[2];
  for (int k = 4; k < 2 * highest + 2; ++k) values.push_back(twice * values[k - 2] - values[k - 4]);
  return values;
}

// The sum over the nodes of the product of two harmonics, from the sums of single ones.
Precise product_sum(const Row& sums, int i, int j) {
  const int plus = i / 2 + j / 2;
  const int minus = i / 2 - j / 2;
  if (i % 2 == j % 2) return (sums[2 * std::abs(minus)] + (i % 2 == 0 ? 1 : -1) * sums[2 * plus]) / 2;
  return (sums[2 * plus + 1] + ((i % 2 == 1) == (minus > 0) ? 1 : -1) * sums[2 * std::abs(minus) + 1]) / 2;
}

// Leaves the solutions in the columns after the square, which is positive definite.
void solve_in_place(std::vector<Row>& system) {
  const std::size_t size = system.size();
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t i = k + 1; i < size; ++i) {
      const Precise factor = system[k][i] / system[k][k];
      for (std::size_t j = i; j < system[i].size(); ++j) system[i][j] -= factor * system[k][j];
    }
  }
  for (std::size_t k = size; k-- > 0;) {
    for (std::size_t j = size; j < system[k].size(); ++j) {
      for (std::size_t i = k + 1; i < size; ++i) system[k][j] -= system[k][i] * system[i][j];
      system[k][j] /= system[k][k];
    }
  }
}

// [count, order]: a trigonometric fit to each Lagrange polynomial on [0, order - 1] and to zero from order + count on,
// at the whole numbers between.
std::vector<double> blend_to_zero(int order, int count) {
  const int period = order + count + kZeros + kSlack - 1;
  const int highest = (period - 2 * kDroppedModes) / 2;
  const int size = 2 * highest + 2;
  const Precise angle = 2 * boost::math::constants::pi<Precise>() / period;
  std::vector<int> nodes(order);
  std::iota(nodes.begin(), nodes.end(), 0);

  Row sums(4 * highest + 2);
  std::vector<Row> system(size, Row(size + order));
  const auto add_nodes = [&](int first, int length, bool is_zero) {
    for (int node = 0; node <= (length - 1) * kOversampling; ++node) {
      const Precise s = first + Precise(node) / kOversampling;
      const Row values = harmonics(angle * s, 2 * highest);
      std::ranges::transform(sums, values, sums.begin(), std::plus());
      if (is_zero) continue;
      const Row targets = lagrange_weights(nodes, s);
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < order; ++j) system[i][size + j] += values[i] * targets[j];
      }
    }
  };
  add_nodes(0, order, false);
  add_nodes(order + count, kZeros, true);
  for (int i = 0; i < size; ++i) {
    for (int j = i; j < size; ++j) system[i][j] = product_sum(sums, i, j);
  }
  system[1][1] = 1;  // sin(0 t) is no function.
  solve_in_place(system);

  std::vector<double> blend(count * order);
  for (int row = 0; row < count; ++row) {
    const Row values = harmonics(angle * (order + row), highest);
    for (int j = 0; j < order; ++j) {
      Precise sum = 0;
      for (int i = 0; i < size; ++i) sum += values[i] * system[i][size + j];
      blend[row * order + j] = sum.convert_to<double>();
    }
  }
  return blend;
}

const std::vector<double>& remembered_blend(int order, int count) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, std::vector<double>> blends;
  const std::scoped_lock lock(mutex);
  std::vector<double>& blend = blends[{order, count}];
  if (blend.empty()) blend = blend_to_zero(order, count);
  return blend;
}

}  // namespace

std::vector<double> gap_matrix(const Continuation& continuation) {
  const int order = continuation.order;
  const int points = continuation.points;
  std::vector<double> gap(2 * order * points);
  if (continuation.type == Continuation::Type::kGram) {
    const std::vector<double>& blend = remembered_blend(order, points / 2);
    for (std::size_t k = 0; k < blend.size(); ++k) {
      const std::size_t entry = k / order * 2 * order + k % order;
      gap[entry] = gap[gap.size() - 1 - entry] = blend[k];
    }
  } else if (continuation.type == Continuation::Type::kLegendre) {
    std::vector<int> nodes(2 * order);
    for (int j = 0; j < 2 * order; ++j) nodes[j] = j < order ? j : j + points;
    for (int row = 0; row < points; ++row) {
      std::ranges::copy(lagrange_weights<long double>(nodes, order + row), gap.begin() + row * 2 * order);
    }
  }
  return gap;
}

}  // namespace ansatz::detail
