#include <ansatz/solvers/sample/walk.h>

#include <ansatz/solvers/linalg/elimination.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {

Matrix normal_matrix(Index rows, Index columns, RandomStream& random) {
  Matrix values(rows, columns);
  std::generate_n(values.data(), values.size(), [&] { return random.normal(); });
  return values;
}

Matrix centred(const Matrix& matrix) { return matrix.colwise() - matrix.rowwise().mean().eval(); }

Matrix times_transposed(const Matrix& a, const Matrix& b) { return product(a, Matrix(b.transpose())); }

Matrix cholesky_root(Matrix matrix) {
  // Raises the diagonal above its rounding errors, so that no pivot vanishes.
  constexpr double kDiagonalLift = 1e-13;
  matrix.diagonal() = (1 + kDiagonalLift) * matrix.diagonal().array() + std::numeric_limits<double>::min();
  eliminate(matrix, 0, matrix.rows());
  Matrix root = Matrix::Zero(matrix.rows(), matrix.rows());
  for (Index k = 0; k < root.rows(); ++k) {
    if (matrix(k, k) > 0)
      root.col(k).tail(root.rows() - k) = matrix.row(k).tail(root.rows() - k).transpose() / std::sqrt(matrix(k, k));
  }
  return root;
}

}  // namespace ansatz::detail
