// Discretisations of one rescaled coordinate z. None has a condition at its outer ends, where the flow c_l z leaves.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>

#include <memory>

namespace ansatz::detail {

class LineGrid {
 public:
  /// Of the columns of a matrix, which has a row for each node.
  struct Derivatives {
    Dense<double> stretch;  ///< z d/dz
    Dense<double> laplacian;
    Dense<double> slope;  ///< On the whole line only.
  };

  virtual ~LineGrid() = default;

  [[nodiscard]] virtual Derivatives differentiate(const Dense<double>& values) const = 0;
  /// At `samples`.
  [[nodiscard]] virtual Dense<double> resample(const Dense<double>& values) const { return values; }
  [[nodiscard]] virtual double stable_step(double /*c_l*/, double /*diffusion*/) const { return 0; }

  Eigen::VectorXd nodes;
  /// Close enough for local interpolation.
  Eigen::VectorXd samples;
  /// The node at z = 0: the first, unless the grid covers the whole line.
  Index origin = 0;
  /// The weights of the nodes in derivatives at the origin.
  Eigen::VectorXd slope_at_origin;
  Eigen::VectorXd curvature_at_origin;
};

struct LineOptions {
  int count = 0;
  double reach = 0;
  /// The distance of the limiting profile's poles from the real axis.
  double width = 1;
  int dimension = 1;
  /// On a short domain, dropping it would bias the rates.
  bool diffuses_at_end = false;
};

/// Chebyshev nodes in log(1 + z^2/width^2), for even functions.
std::unique_ptr<LineGrid> even_spectral_grid(const LineOptions& options);
/// Chebyshev nodes in asinh(z/width). The count must be odd.
std::unique_ptr<LineGrid> whole_spectral_grid(const LineOptions& options);
/// Cubic splines on nodes that are evenly spaced in asinh(z/width), for even functions.
std::unique_ptr<LineGrid> even_spline_grid(const LineOptions& options);

}  // namespace ansatz::detail
