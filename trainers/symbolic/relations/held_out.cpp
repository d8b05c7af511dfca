#include <ansatz/trainers/symbolic/relations/held_out.h>

#include <ansatz/core/statistics.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ansatz::detail {
namespace {

// Few rows are shuffled in several ways, to make about so many.
constexpr int kShuffledRows = 400;
// On shuffled training rows f has a mean square of 1. Far less means that f rests on a few of them.
constexpr double kLeastShuffledSquare = 0.02;
// Most real rows must lie closer to f = 0 than most shuffled ones: these quantiles must differ by more than rounding.
constexpr double kRealQuantile = 0.9;
constexpr double kShuffledQuantile = 0.3;
constexpr double kLeastGap = 1e-9;
// A step between clusters moves no more near the rows than it ripples. So a move through this share of a column's
// values must change f by that multiple of its median on the rows.
constexpr double kLocalMove = 0.14;
constexpr double kLeastLocalChange = 2.5;
// Products can square a rough relation, and its error with it. The square is flat at the rows, and only there: its
// slope at them is less than this share of that elsewhere.
constexpr double kFlatShare = 0.55;

// f where the k-th column is taken from the row row_of(k).
double value(const HeldOutTest& test, const auto& row_of) {
  double sum = test.constant;
  for (int k = 0; k < std::ssize(test.columns); ++k) sum += test.columns[k].term[row_of(k)];
  for (const auto& [i, j, weight] : test.products)
    sum += weight * test.columns[i].factor[row_of(i)] * test.columns[j].factor[row_of(j)];
  return sum;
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
    if (!changes.empty()) square += std::pow(median_of(std::move(changes)), 2);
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
  std::vector<double> shuffled(static_cast<std::size_t>(rows) * std::clamp(kShuffledRows / rows, 1, rows - 1));
  for (int i = 0; i < std::ssize(shuffled); ++i)
    shuffled[i] = std::abs(value(*this, [&](int k) { return (i + k * (1 + i / rows)) % rows; }));
  const double shuffled_size = root_mean_square(shuffled);
  if (shuffled_size * shuffled_size < kLeastShuffledSquare) return kNoScore;

  // With one continuous column or none, a step is all that a relation can be, and rows match by chance.
  if (std::ranges::count_if(columns, [](const Column& column) { return !column.order.empty(); }) >= 2) {
    if (quantile_of(shuffled, kShuffledQuantile) <= quantile_of(real, kRealQuantile) + kLeastGap) return kNoScore;
    if (local_change(*this, kLocalMove) <= kLeastLocalChange * median_of(real)) return kNoScore;
  }
  if (!products.empty() && local_change(*this, 0) < kFlatShare * local_change(*this, 0, 1)) return kNoScore;
  return root_mean_square(real) / shuffled_size;
}

}  // namespace ansatz::detail
