// Eigen's dense decompositions. Each takes several seconds to compile, so they are instantiated here alone, for double
// and Complex.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>

namespace ansatz::detail {

template <class Scalar>
using ColumnMajor = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

/// A = U* U, of a Hermitian matrix whose lower triangle is read.
template <class Scalar>
class Cholesky {
 public:
  explicit Cholesky(ColumnMajor<Scalar> matrix);

  /// If not, the other members mean nothing.
  [[nodiscard]] bool is_positive_definite() const { return positive_definite_; }
  [[nodiscard]] const ColumnMajor<Scalar>& upper() const { return upper_; }

  /// U^-1 b
  [[nodiscard]] ColumnMajor<Scalar> solve_upper(ColumnMajor<Scalar> b) const;
  /// A^-1 b
  [[nodiscard]] Vector<Scalar> solve(Vector<Scalar> b) const;

 private:
  ColumnMajor<Scalar> upper_;
  bool positive_definite_;
};

template <class Scalar>
struct HermitianSpectrum {
  /// Increasing.
  Eigen::VectorXd values;
  /// An orthonormal column for each value.
  ColumnMajor<Scalar> vectors;
};

template <class Scalar>
HermitianSpectrum<Scalar> hermitian_spectrum(const ColumnMajor<Scalar>& matrix);

/// The values alone, which is several times quicker.
Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix);

/// Of any square matrix, in no order.
Eigen::VectorXcd general_eigenvalues(const Eigen::MatrixXd& matrix);

}  // namespace ansatz::detail
