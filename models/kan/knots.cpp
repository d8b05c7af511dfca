#include <ansatz/core/error.h>
#include <ansatz/models/kan/knots.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

namespace ansatz::detail {
namespace {

/// No interval is shorter than this fraction of an even one, nor than this many roundings of its ends.
constexpr double kLeastShare = 1e-3;
constexpr double kLeastRoundings = 16;

double quantile(std::span<const double> sorted, double level) {
  const double position = level * static_cast<double>(sorted.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(position), sorted.size() - 2);
  return std::lerp(sorted[below], sorted[below + 1], position - static_cast<double>(below));
}

template <class T>
std::vector<double> place_in_precision(std::span<const double> samples, const KnotRequest& request) {
  using Limits = std::numeric_limits<T>;
  const int grid = request.grid;
  const int degree = request.degree;
  const auto least_interval = [](double low, double high) {
    return std::max(kLeastRoundings * Limits::epsilon() * std::max(std::abs(low), std::abs(high)),
                    std::sqrt(double{Limits::min()}));
  };

  // Quantiles are of distinct values, so that ties draw no knots together.
  std::vector<double> distinct;
  std::ranges::unique_copy(samples, std::back_inserter(distinct));
  double low = samples.front();
  double high = samples.back();
  const double middle = low / 2 + high / 2;
  const auto widen_to = [&](double width) {
    low = middle - width / 2;
    high = middle + width / 2;
    distinct = {low, high};
  };
  if (high - low <= least_interval(low, high)) {
    const auto [old_low, old_high] = request.old_range;
    widen_to(old_high - old_low);
    if (old_low <= middle && middle <= old_high) distinct = {low = old_low, high = old_high};
  } else {
    const double margin = request.margin * (high - low);
    distinct.front() = low -= margin;
    distinct.back() = high += margin;
  }
  const double least_width = grid * least_interval(low, high);
  if (high - low < least_width) widen_to(least_width);

  const double uniformity = std::min(1.0, std::max({request.uniformity, kLeastShare, least_width / (high - low)}));
  std::vector<double> knots(grid + 2 * degree + 1);
  const auto inner = knots.begin() + degree;
  for (int i = 0; i <= grid; ++i) {
    const double level = static_cast<double>(i) / grid;
    inner[i] = std::lerp(quantile(distinct, level), std::lerp(low, high, level), uniformity);
  }
  for (int i = 1; i <= degree; ++i) {
    inner[-i] = inner[0] - i * (inner[1] - inner[0]);
    inner[grid + i] = inner[grid] + i * (inner[grid] - inner[grid - 1]);
  }
  for (double& knot : knots) {
    if (!(std::abs(knot) < Limits::max() / 2)) {
      throw InputError(
          fmt::format("a grid from {} to {} overflows; scale the samples down", samples.front(), samples.back()));
    }
    knot = static_cast<T>(knot);
  }
  return knots;
}

}  // namespace

std::vector<double> place_knots(std::span<const double> samples, const KnotRequest& request) {
  return request.single_precision ? place_in_precision<float>(samples, request)
                                  : place_in_precision<double>(samples, request);
}

void validate_regrid(const RegridOptions& options, std::size_t layers) {
  if (options.grid.size() > 1 && options.grid.size() != layers) {
    throw InputError(fmt::format("the new `grid` has {} entries; give one for all layers, or one for each of the {}",
                                 options.grid.size(), layers));
  }
  if (!(options.uniformity >= 0 && options.uniformity <= 1)) {
    throw InputError(fmt::format("`uniformity` is {}; it must be from 0 to 1", options.uniformity));
  }
  if (!(options.margin >= 0 && std::isfinite(options.margin))) {
    throw InputError(fmt::format("`margin` is {}; it must be finite and at least 0", options.margin));
  }
}

}  // namespace ansatz::detail
