#include <ansatz/solvers/rescale/chebyshev.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {

Chebyshev::Chebyshev(int count, double low, double high) : nodes_(count), weights_(count), derivative_(count, count) {
  const double step = std::numbers::pi / (2 * (count - 1));
  for (int i = 0; i < count; ++i) {
    nodes_[i] = 2 * i + 1 == count ? (low + high) / 2 : low + (high - low) * std::pow(std::sin(step * i), 2);
    weights_[i] = (i % 2 == 0 ? 1.0 : -1.0) / (i == 0 || i == count - 1 ? 2 : 1);
  }
  // Distances as products of sines, and the diagonal as a sum, keep the rounding errors small.
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j)
      derivative_(i, j) =
          i == j ? 0 : weights_[j] / weights_[i] / ((high - low) * std::sin(step * (i + j)) * std::sin(step * (i - j)));
    derivative_(i, i) = -derivative_.row(i).sum();
  }
}

Dense<double> Chebyshev::interpolation(const Eigen::VectorXd& points) const {
  // At a node itself, this outweighs all other terms and still leaves their sum finite.
  constexpr double kAtNode = 1e200;
  Dense<double> matrix(points.size(), nodes_.size());
  for (Index i = 0; i < points.size(); ++i) {
    for (Index j = 0; j < nodes_.size(); ++j)
      matrix(i, j) = points[i] == nodes_[j] ? kAtNode : weights_[j] / (points[i] - nodes_[j]);
    matrix.row(i) /= matrix.row(i).sum();
  }
  return matrix;
}

}  // namespace ansatz::detail
