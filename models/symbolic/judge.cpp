#include <ansatz/models/symbolic/judge.h>

#include <ansatz/core/least_squares.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

/// Two ways to write one function differ by up to this share of its size: ten times what a fit can resolve.
constexpr double kRoundingError = 2e-13;
/// From additive noise to relative noise.
constexpr std::array kNoiseFloors{1e3, 1.0, 0.3, 0.1, 0.01, 1e-3};
/// Noise agrees with its neighbours by more than so many deviations about once in a thousand times.
constexpr double kChanceDeviations = 3;

}  // namespace

double description_length(double misfit, double complexity, double rows) {
  return rows * std::log(std::max(misfit, kRoundingMisfit)) + kPriceOfComplexity * complexity;
}

bool is_exact(double error, double size) { return error <= kExactError * size; }

bool is_no_worse(double error, double reference, double slack, double size) {
  return error <= slack * reference + kRoundingError * size;
}

NoiseModel likeliest_noise(std::span<const double> f, std::span<const double> residuals) {
  const double error = root_mean_square(residuals);
  const double size = root_mean_square(f);
  NoiseModel best{.floor = kNoiseFloors[0], .error = error};
  if (!std::isnormal(error) || !std::isnormal(size)) return best;
  const auto rows = static_cast<double>(f.size());
  for (std::size_t k = 1; k < kNoiseFloors.size(); ++k) {
    double squares = 0;
    double logs = 0;
    for (std::size_t i = 0; i < f.size(); ++i) {
      const double variance = std::pow(f[i] / size, 2) + std::pow(kNoiseFloors[k], 2);
      squares += std::pow(residuals[i] / error, 2) / variance;
      logs += std::log(variance);
    }
    const double length = description_length(squares / rows, static_cast<double>(k), rows) + logs;
    const double equivalent = error * std::exp(length / (2 * rows));
    if (equivalent < best.error) best = {.floor = kNoiseFloors[k], .error = equivalent};
  }
  return best;
}

NoiseTest::NoiseTest(const Columns& x, std::size_t rows) : nearest_(rows) {
  std::vector<double> scales(x.size());
  std::ranges::transform(x, scales.begin(), [](const std::vector<double>& column) { return deviation_of(column); });
  std::vector<double> distances;
  for (std::size_t row = 0; row < rows; ++row) {
    distances.assign(rows, 0);
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (!std::isnormal(scales[k])) continue;
      const double unit = 1 / scales[k];
      for (std::size_t i = 0; i < rows; ++i) distances[i] += std::pow((x[k][i] - x[k][row]) * unit, 2);
    }
    // A row that was entered twice says nothing about the noise.
    std::ranges::replace(distances, 0.0, std::numeric_limits<double>::infinity());
    nearest_[row] = std::ranges::min_element(distances) - distances.begin();
  }
}

bool NoiseTest::passes(std::span<const double> residuals) const {
  double agreement = 0;
  for (std::size_t i = 0; i < residuals.size(); ++i)
    agreement += (residuals[i] > 0) == (residuals[nearest_[i]] > 0) ? 1 : -1;
  // Rows that are each other's nearest are counted twice, which at most doubles the variance.
  return agreement < kChanceDeviations * std::sqrt(2 * static_cast<double>(residuals.size()));
}

}  // namespace ansatz::detail
