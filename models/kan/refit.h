// Carries the splines of one input over to other knots. The new spline s minimises
//
//   mean over the samples of (s - old)^2  +  lambda * mean over the new intervals of the mean of (s - old)^2 there.
//
// The second term, with a small lambda, decides wherever samples are too few. Neither term biases the result: if the
// new splines contain the old one, it comes back to rounding.
#pragma once

#include <ansatz/models/kan_options.h>

#include <span>
#include <vector>

namespace ansatz::detail {

struct InputSplines {
  int degree;
  SplineExtension extension;
  std::span<const double> knots;
  /// [spline][output]
  std::span<const double> coefficients;
};

/// The coefficients on the new knots. There may be no samples.
std::vector<double> refit(const InputSplines& old, std::span<const double> knots, std::span<const double> samples);

/// The coefficients of the same shapes on another number of intervals, counted in intervals and not in x.
std::vector<double> stretch(const InputSplines& old, int grid);

}  // namespace ansatz::detail
