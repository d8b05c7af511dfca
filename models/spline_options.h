#pragma once

#include <ansatz/models/module_options.h>

#include <cstdint>
#include <vector>

namespace ansatz {

/// What a spline is beyond its knots.
enum class SplineEnds : std::uint8_t {
  kPolynomial,  ///< Its end pieces go on.
  kConstant,    ///< It keeps its end values.
  kPeriodic,    ///< It repeats.
};

struct SplineAxis {
  static constexpr int kHighestDegree = 30;

  int degree = 3;
  /// From one end to the other, with the first given once. Each repeat of a knot, up to `degree` copies, takes away
  /// one continuous derivative there. The last may be repeated only on a periodic axis.
  std::vector<double> knots = {-1, -0.5, 0, 0.5, 1};
  SplineEnds ends = SplineEnds::kPolynomial;

  /// The number of B-splines.
  [[nodiscard]] int size() const {
    return static_cast<int>(knots.size()) - 1 + (ends == SplineEnds::kPeriodic ? 0 : degree);
  }
};

struct SplineOptions {
  static constexpr int kMostAxes = 4;

  /// One for each input.
  std::vector<SplineAxis> axes = {{}};
  int outputs = 1;
  std::uint64_t seed = kNoSeed;
  OptionalDtype dtype{};
};

/// Each throws InputError for a wrong option.
void validate(const SplineOptions& options);
/// The number of coefficients.
std::int64_t parameter_count(const SplineOptions& options);

}  // namespace ansatz
