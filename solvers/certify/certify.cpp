#include <ansatz/solvers/certify.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/certify/enclosure.h>
#include <ansatz/solvers/linalg/decompositions.h>

#include <fmt/format.h>

#include <limits>

namespace ansatz::certify {
namespace {

// Between these, the product of two numbers neither overflows nor underflows.
constexpr double kLargestEntry = 1e150;
constexpr double kLeastGap = 1e-150;

}  // namespace

void validate(const IntervalMatrix& matrix) {
  const Eigen::Index n = matrix.lower.rows();
  if (n == 0 || matrix.lower.cols() != n || matrix.upper.rows() != n || matrix.upper.cols() != n)
    throw InputError(fmt::format("the matrix is {} x {}, but must be square and not empty", n, matrix.lower.cols()));
  for (Eigen::Index i = 0; i < n; ++i) {
    for (Eigen::Index j = 0; j < n; ++j) {
      if (!(-kLargestEntry < matrix.lower(i, j) && matrix.lower(i, j) <= matrix.upper(i, j) &&
            matrix.upper(i, j) < kLargestEntry))
        throw InputError(fmt::format("the entry in row {}, column {} is not a number below 1e150", i + 1, j + 1));
      if (matrix.lower(i, j) > matrix.upper(j, i))
        throw InputError(
            fmt::format("the matrix is not symmetric: the entries ({0}, {1}) and ({1}, {0}) differ", i + 1, j + 1));
    }
  }
}

Bounds least_eigenvalue(const IntervalMatrix& matrix) {
  validate(matrix);
  const Eigen::MatrixXd middle = (matrix.lower + matrix.upper) / 2;
  const Eigen::Index n = middle.rows();
  const double estimate = detail::symmetric_eigenvalues(middle)[0];
  double gap =
      std::max(4 * std::numeric_limits<double>::epsilon() * middle.cwiseAbs().rowwise().sum().maxCoeff(), kLeastGap);
  const auto shifted = [&] {
    return detail::Cholesky<double>(middle - (estimate - gap) * Eigen::MatrixXd::Identity(n, n));
  };
  detail::Cholesky<double> cholesky = shifted();
  for (; !cholesky.is_positive_definite(); cholesky = shifted()) gap *= 4;

  // The shift is so near the eigenvalue that inverse iteration finds its vector at once.
  Eigen::VectorXd x = Eigen::ArrayXd::LinSpaced(n, 1, static_cast<double>(n)).square().sin();
  for (int iteration = 0; iteration < 4; ++iteration) x = cholesky.solve(x).stableNormalized();
  return {detail::prove_lower_bound(matrix, estimate - gap, cholesky.upper()), detail::prove_upper_bound(matrix, x)};
}

}  // namespace ansatz::certify
