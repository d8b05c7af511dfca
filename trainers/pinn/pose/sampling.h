// Which points the terms of a loss are evaluated on.
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/trainers/pinn/pose/defaults.h>
#include <ansatz/trainers/pinn/pose/terms.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace ansatz::detail {

struct Sampling {
  enum class Type : std::uint8_t { kUniform, kMixture, kLowDiscrepancy, kAdaptive, kGauss, kCells };

  struct Region {
    Box box;
    double share;
  };

  Type type = Type::kAdaptive;
  std::int64_t points = 0;
  /// The count doubles, up to this, whenever the network overfits its points.
  std::int64_t max_points = 0;
  /// On each face; by default it follows from the spacing in the domain.
  std::optional<std::int64_t> condition_points;
  std::optional<std::int64_t> resample_every;
  /// Of a mixture; the shares add up to one.
  std::vector<Region> regions;
  /// For `cells`, as spline_strata gives them. A grid with one point in each has `points` points.
  Columns strata;
  /// Adaptive sampling draws this share of the points with a density of |residual|^exponent, and spreads the rest.
  double adaptive_share = 0.5;
  double exponent = 1;
};

Sampling read_sampling(const Config& config, Ansatz& ansatz, const ProblemSize& size, Columns strata);

/// The points of one term: its coordinates and data columns, and each point's weight in the mean or the integral.
struct TermPoints {
  Columns columns;
  std::vector<double> weights;
};

/// Points for any term when the domain gets `count`, by the sampling's rule but without adaptation.
TermPoints draw_points(const Term& term, const Sampling& sampling, std::int64_t count, RandomStream& random);

/// The sum of the squared residuals at each point.
using ResidualSize = std::function<std::vector<double>(const Columns& points)>;

/// Candidates come from all over the box and from around the previous points, so thin layers are found step by step.
TermPoints draw_adaptively(const Term& term, const Sampling& sampling, std::int64_t count, const Columns& previous,
                           const ResidualSize& size, RandomStream& random);

}  // namespace ansatz::detail
