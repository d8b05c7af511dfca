#include <ansatz/core/statistics.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace ansatz::detail {
namespace {

double rms_of(std::size_t count, const auto& value_at) {
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (!std::isfinite(value_at(i))) return std::numeric_limits<double>::infinity();
    largest = std::max(largest, std::abs(value_at(i)));
  }
  if (largest == 0) return 0;
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += (value_at(i) / largest) * (value_at(i) / largest);
  return largest * std::sqrt(sum / static_cast<double>(count));
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  // Several sums at once hide the latency of addition.
  std::array<double, 8> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= a.size(); i += sums.size()) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < 8; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < a.size(); ++i) sums[0] += a[i] * b[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

double mean_of(std::span<const double> values) {
  const double first = values[0];
  const double share = 1 / static_cast<double>(values.size());
  return first + std::transform_reduce(values.begin(), values.end(), 0.0, std::plus(),
                                       [=](double value) { return (value - first) * share; });
}

double root_mean_square(std::span<const double> values) {
  return rms_of(values.size(), [&](std::size_t i) { return values[i]; });
}

double deviation_of(std::span<const double> values) {
  return rms_of(values.size(), [&, mean = mean_of(values)](std::size_t i) { return values[i] - mean; });
}

double rms_difference(std::span<const double> a, std::span<const double> b) {
  return rms_of(a.size(), [&](std::size_t i) { return a[i] - b[i]; });
}

double quantile_of(std::vector<double> values, double share) {
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, place);
  return *place;
}

double median_of(std::vector<double> values) { return quantile_of(std::move(values), 0.5); }

LineFit fit_line(std::span<const double> x, std::span<const double> y) {
  const auto count = static_cast<double>(x.size());
  const double x_mean = mean_of(x);
  const double y_mean = mean_of(y);
  double squares = 0;
  double products = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    squares += (x[i] - x_mean) * (x[i] - x_mean);
    products += (x[i] - x_mean) * (y[i] - y_mean);
  }
  const double slope = products / squares;
  if (!std::isnormal(squares) || !std::isfinite(slope))
    return {.offset = y_mean, .misfit = std::numeric_limits<double>::infinity()};
  double misfit = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double residual = y[i] - y_mean - slope * (x[i] - x_mean);
    misfit += residual * residual;
  }
  return {.slope = slope,
          .offset = y_mean - slope * x_mean,
          .misfit = std::sqrt(misfit / count),
          .mean = x_mean,
          .deviation = std::sqrt(squares / count)};
}

}  // namespace ansatz::detail
