#pragma once

#include <ansatz/solvers/linalg/matrix.h>

namespace ansatz::detail {

/// Polynomials by their values at the Chebyshev-Lobatto nodes of an interval, which increase.
class Chebyshev {
 public:
  Chebyshev(int count, double low, double high);

  [[nodiscard]] const Eigen::VectorXd& nodes() const { return nodes_; }
  [[nodiscard]] const Dense<double>& derivative() const { return derivative_; }
  /// From the nodes' values to those at these points.
  [[nodiscard]] Dense<double> interpolation(const Eigen::VectorXd& points) const;

 private:
  Eigen::VectorXd nodes_;
  Eigen::VectorXd weights_;
  Dense<double> derivative_;
};

}  // namespace ansatz::detail
