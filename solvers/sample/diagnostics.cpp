#include <ansatz/solvers/sample/diagnostics.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {

Mixing mixing_of(const Eigen::VectorXd& draws, Eigen::Index chains) {
  const Eigen::Index length = draws.size() / chains;
  const Eigen::Index n = length / 2;
  if (n < 2) return {0, HUGE_VAL};
  Eigen::MatrixXd halves(n, 2 * chains);
  for (Eigen::Index k = 0; k < 2 * chains; ++k) halves.col(k) = draws.segment(k / 2 * length + k % 2 * n, n);
  const Eigen::RowVectorXd means = halves.colwise().mean();
  halves.rowwise() -= means;
  const auto size = static_cast<double>(halves.size());
  const auto covariance = [&](Eigen::Index lag) {
    return halves.topRows(n - lag).cwiseProduct(halves.bottomRows(n - lag)).sum() / size;
  };
  const double within = covariance(0) * static_cast<double>(n) / static_cast<double>(n - 1);
  const double total =
      covariance(0) + (means.array() - means.mean()).square().sum() / static_cast<double>(2 * chains - 1);
  if (!(within > 0)) return {0, HUGE_VAL};
  double time = -1;
  double previous = 2;
  for (Eigen::Index lag = 0; lag + 1 < n; lag += 2) {
    previous = std::min(previous, 2 - (2 * within - covariance(lag) - covariance(lag + 1)) / total);
    if (previous <= 0) break;
    time += 2 * previous;
  }
  // Chains that alternate can make the sum vanish, or turn it negative.
  const double least_time = 1 / std::log10(size + 10);
  return {size / std::max(time, least_time), std::sqrt(total / within)};
}

}  // namespace ansatz::detail
