#include <ansatz/solvers/rescale/law.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Before this tau, the last decade still holds the start's transient.
constexpr double kShortestRun = 300;
// More than the four unknowns of a fit.
constexpr Eigen::Index kFewestMoments = 6;
// The law has lambda tau near 1. Far less means that lambda is still on its way there.
constexpr double kLeastLambdaTau = 0.5;

// Least squares by the modified Gram-Schmidt process; the last column is the target.
Eigen::VectorXd regress(Eigen::MatrixXd columns) {
  const Eigen::Index n = columns.cols() - 1;
  Eigen::MatrixXd r = Eigen::MatrixXd::Zero(n, n + 1);
  for (Eigen::Index k = 0; k < n; ++k) {
    columns.col(k) /= r(k, k) = columns.col(k).norm();
    for (Eigen::Index j = k + 1; j <= n; ++j)
      columns.col(j) -= (r(k, j) = columns.col(k).dot(columns.col(j))) * columns.col(k);
  }
  return r.leftCols(n).triangularView<Eigen::Upper>().solve(r.col(n));
}

}  // namespace

std::optional<BlowupLaw> fit_law(const std::vector<rescale::Moment>& history) {
  const double end = history.back().tau;
  const auto first =
      std::ranges::find_if(history, [&](const rescale::Moment& moment) { return moment.tau >= end / 10; });
  const Eigen::Index count = history.end() - first;
  if (end < kShortestRun || count < kFewestMoments || std::exp(history.back().scales[2]) * end < kLeastLambdaTau)
    return std::nullopt;
  Eigen::MatrixXd rows(count, 5);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double tau = first[i].tau;
    rows.row(i) << tau, 1, first[i].scales[2], std::exp(first[i].scales[2]), std::exp(-first[i].scales[2]);
  }
  BlowupLaw law{.lambda_coefficient = 1 / regress(rows)[0]};
  for (Eigen::Index k = 0; k < history.back().rates.size(); ++k) {
    rows.resize(count, 4);
    for (Eigen::Index i = 0; i < count; ++i)
      rows.row(i) << 1, std::exp(first[i].scales[2]), std::exp(2 * first[i].scales[2]), first[i].rates[k];
    const Eigen::VectorXd series = regress(rows);
    law.limits.push_back(series[0]);
    law.coefficients.push_back(series[1] * law.lambda_coefficient);
  }
  return law;
}

}  // namespace ansatz::detail
