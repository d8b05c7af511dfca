#include <ansatz/models/kan/edit/samples.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

namespace ansatz::detail {
namespace {

/// Bounds the memory of a trace.
constexpr std::int64_t kMostRows = 16384;
/// Values whose range is a smaller share of their size differ only by rounding.
constexpr double kRoundingWidth = 1e-14;

struct Extremes {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
  std::int64_t low_row = 0;
  std::int64_t high_row = 0;

  void add(std::span<const double> values, std::int64_t row) {
    for (const double value : values) {
      if (std::isfinite(value) && value < low) std::tie(low, low_row) = std::pair(value, row);
      if (std::isfinite(value) && value > high) std::tie(high, high_row) = std::pair(value, row);
      ++row;
    }
  }
};

std::vector<std::int64_t> extreme_rows(const PlainKan& kan, const Columns& samples) {
  const std::int64_t count = std::ssize(samples[0]);
  std::vector<Extremes> nodes;
  for (std::int64_t first = 0; first < count; first += kMostRows) {
    const KanTrace trace = kan.trace(slice(samples, first, std::min(kMostRows, count - first)));
    std::size_t next = 0;
    for (const Columns& column : trace.nodes) {
      nodes.resize(std::max(nodes.size(), next + column.size()));
      for (const std::vector<double>& values : column) nodes[next++].add(values, first);
    }
  }
  std::vector<std::int64_t> rows;
  for (const Extremes& node : nodes) rows.insert(rows.end(), {node.low_row, node.high_row});
  return rows;
}

}  // namespace

Spread spread_of(std::span<const double> values) {
  std::vector<double> finite(values.begin(), values.end());
  std::erase_if(finite, [](double value) { return !std::isfinite(value); });
  if (finite.empty()) return {};
  const auto [low, high] = std::ranges::minmax(finite);
  if (high - low <= kRoundingWidth * std::abs(low)) return {.mean = low, .low = low, .high = high};
  return {.mean = mean_of(finite), .deviation = deviation_of(finite), .low = low, .high = high};
}

KanTrace bounded_trace(const PlainKan& kan, const Columns& samples) {
  if (samples.empty() || samples[0].empty()) throw InputError("there are no samples; give at least one row");
  const std::int64_t count = std::ssize(samples[0]);
  if (count <= kMostRows) return kan.trace(samples);

  std::vector<std::int64_t> rows = extreme_rows(kan, samples);
  // One row from each stretch: a fixed stride could fall in step with a grid.
  RandomStream random(0, "rows of a trace");
  for (std::int64_t k = 0; k < kMostRows; ++k) {
    const std::int64_t first = k * count / kMostRows;
    rows.push_back(first + random.below(static_cast<int>((k + 1) * count / kMostRows - first)));
  }
  std::ranges::sort(rows);
  rows.erase(std::ranges::unique(rows).begin(), rows.end());
  Columns chosen(samples.size(), std::vector<double>(rows.size()));
  for (std::size_t k = 0; k < samples.size(); ++k)
    std::ranges::transform(rows, chosen[k].begin(), [&](std::int64_t row) { return samples[k][row]; });
  return kan.trace(chosen);
}

}  // namespace ansatz::detail
