// How formulas are judged, wherever one is chosen over another. The measure is the description length, in chi-square:
//
//   rows * log(misfit) + kPriceOfComplexity * complexity,
//
// so a part stays only if it lowers the misfit by more than chance would, however small its coefficient is.
#pragma once

#include <ansatz/core/columns.h>

#include <span>
#include <vector>

namespace ansatz::detail {

/// About the logarithm of a thousand rows, as in the Bayesian information criterion. Noise seldom gains as much.
inline constexpr double kPriceOfComplexity = 7;
/// The relative error of an exact formula. It leaves room for cancellation, and for data printed to 13 digits.
inline constexpr double kExactError = 1e-12;

/// `misfit` is the mean square of the residuals, relative to the target's. All that are only rounding count alike.
double description_length(double misfit, double complexity, double rows);

/// Where the error is not noise, more rows only repeat it. These are the rows to count so that each unit of complexity
/// must lower the logarithm of the RMS error by `gain`.
constexpr double rows_for_gain(double gain) { return kPriceOfComplexity / (2 * gain); }

/// Whether an RMS error is only rounding, for a target of this RMS size.
bool is_exact(double error, double size);
/// Whether an error is at most `slack` times another, or differs from that only by rounding.
bool is_no_worse(double error, double reference, double slack, double size);

/// Noise whose deviation is proportional to hypot(f, floor * RMS of f): additive for a large floor, and relative for a
/// small one.
struct NoiseModel {
  double floor = 0;
  /// The RMS of additive noise that would take as long to describe.
  double error = 0;
};

/// The blend under which the residuals of the values f are likeliest. Each step away from additive noise has its price.
NoiseModel likeliest_noise(std::span<const double> f, std::span<const double> residuals);

/// Tells noise from the error of an approximation, which is alike in neighbouring rows.
class NoiseTest {
 public:
  /// Takes time in the square of the rows.
  NoiseTest(const Columns& x, std::size_t rows);

  /// Whether the residuals of neighbouring rows agree in sign no more often than chance allows.
  [[nodiscard]] bool passes(std::span<const double> residuals) const;

 private:
  std::vector<std::size_t> nearest_;
};

}  // namespace ansatz::detail
