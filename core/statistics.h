// Summaries of a list of numbers, which must not be empty.
#pragma once

#include <span>
#include <vector>

namespace ansatz::detail {

double dot(std::span<const double> a, std::span<const double> b);

/// The mean of equal values is exactly that value.
double mean_of(std::span<const double> values);

// These three neither overflow nor underflow, and are infinite if a value is not finite.
double root_mean_square(std::span<const double> values);
double deviation_of(std::span<const double> values);
double rms_difference(std::span<const double> a, std::span<const double> b);

/// The value that has this share of the values before it, in increasing order; the share is less than 1.
double quantile_of(std::vector<double> values, double share);
/// Of an even number of values, the upper one.
double median_of(std::vector<double> values);

/// y = slope x + offset, by least squares.
struct LineFit {
  double slope = 0;
  double offset = 0;
  /// The RMS of the residual. Unless x is finite and varies, it is infinite, and the line is level.
  double misfit = 0;
  /// Of x.
  double mean = 0;
  double deviation = 0;
};

LineFit fit_line(std::span<const double> x, std::span<const double> y);

}  // namespace ansatz::detail
