#include <ansatz/models/kan/sample_summary.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {

SampleSummary::SampleSummary(int columns, std::int64_t capacity)
    : columns_(columns),
      capacity_(capacity),
      minima_(columns, std::numeric_limits<double>::max()),
      maxima_(columns, std::numeric_limits<double>::lowest()) {}

void SampleSummary::add(std::span<const double> rows) {
  for (; !rows.empty(); rows = rows.subspan(columns_)) {
    const auto row = rows.first(columns_);
    if (!std::ranges::all_of(row, [](double value) { return std::isfinite(value); })) continue;
    for (std::size_t i = 0; i < columns_; ++i) {
      minima_[i] = std::min(minima_[i], row[i]);
      maxima_[i] = std::max(maxima_[i], row[i]);
    }
    // Reservoir sampling, since a fixed stride could fall in step with a lattice of points.
    if (++seen_ <= capacity_) {
      kept_.insert(kept_.end(), row.begin(), row.end());
    } else if (const std::size_t place = random_.bits() % seen_; place < capacity_) {
      std::ranges::copy(row, &kept_[place * columns_]);
    }
  }
}

std::vector<double> SampleSummary::column(int index) const {
  std::vector<double> values;
  for (std::size_t i = index; i < kept_.size(); i += columns_) values.push_back(kept_[i]);
  std::ranges::sort(values);
  values.front() = minima_[index];
  values.back() = maxima_[index];
  return values;
}

}  // namespace ansatz::detail
