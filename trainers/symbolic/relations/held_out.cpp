#include <ansatz/trainers/symbolic/relations/held_out.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ansatz::detail {
namespace {

// f where the k-th column is taken from the row row_of(k).
double value(const HeldOutTest& test, const auto& row_of) {
  double sum = test.constant;
  for (int k = 0; k < std::ssize(test.columns); ++k) sum += test.columns[k].term[row_of(k)];
  for (const auto& [i, j, weight] : test.products)
    sum += weight * test.columns[i].factor[row_of(i)] * test.columns[j].factor[row_of(j)];
  return sum;
}

double quantile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, place);
  return *place;
}

double mean_square(const std::vector<double>& values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / static_cast<double>(values.size());
}

// The typical change of f when each column in turn moves this share of the way through its values. The other columns
// come from the same row, or from one that lies `rotation` rows on.
double local_change(const HeldOutTest& test, double share, int rotation = 0) {
  const auto rows = static_cast<int>(test.columns[0].term.size());
  double square = 0;
  for (int moved = 0; moved < std::ssize(test.columns); ++moved) {
    const std::span<const int> order = test.columns[moved].order;
    const std::size_t step = static_cast<std::size_t>(share * static_cast<double>(order.size())) + 1;
    std::vector<double> changes(order.size() > step ? order.size() - step : 0);
    for (std::size_t i = 0; i < changes.size(); ++i) {
      const auto with = [&](int row) {
        return value(test, [&](int k) { return k == moved ? row : (order[i] + (k + 1) * rotation) % rows; });
      };
      changes[i] = std::abs(with(order[i + step]) - with(order[i]));
    }
    square += std::pow(quantile(std::move(changes), 0.5), 2);
  }
  return std::sqrt(square);
}

}  // namespace

std::vector<int> distinct_order(const std::vector<double>& values) {
  std::vector<int> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  const auto value_of = [&](int row) { return values[row]; };
  std::ranges::stable_sort(order, {}, value_of);
  order.erase(std::ranges::unique(order, {}, value_of).begin(), order.end());
  return order;
}

double HeldOutTest::error() const {
  constexpr double kNoScore = std::numeric_limits<double>::infinity();
  const auto rows = static_cast<int>(columns[0].term.size());
  std::vector<double> real(rows);
  for (int row = 0; row < rows; ++row) real[row] = std::abs(value(*this, [&](int) { return row; }));
  // Rotating each column by another number of rows shuffles them.
  std::vector<double> shuffled(static_cast<std::size_t>(rows) * std::clamp(400 / rows, 1, rows - 1));
  for (int i = 0; i < std::ssize(shuffled); ++i)
    shuffled[i] = std::abs(value(*this, [&](int k) { return (i + k * (1 + i / rows)) % rows; }));
  // On the training rows this is 1. Far less means that f rests on a few of them.
  if (mean_square(shuffled) < 0.02) return kNoScore;

  // With one continuous column or none, a step is all that a relation can be, and rows match by chance.
  if (std::ranges::count_if(columns, [](const Column& column) { return !column.order.empty(); }) >= 2) {
    const double typical = quantile(real, 0.9) + 1e-9;
    if (quantile(shuffled, 0.3) <= typical) return kNoScore;
    // A step between clusters moves no more near the rows than it ripples.
    if (local_change(*this, 0.14) <= 2.5 * quantile(real, 0.5)) return kNoScore;
  }
  // Products can square a rough relation, and its error with it. The square is flat at the rows, and only there.
  if (!products.empty() && local_change(*this, 0) < 0.55 * local_change(*this, 0, 1)) return kNoScore;
  return std::sqrt(mean_square(real) / mean_square(shuffled));
}

}  // namespace ansatz::detail
