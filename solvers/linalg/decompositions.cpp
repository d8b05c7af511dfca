#include <ansatz/solvers/linalg/decompositions.h>

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace ansatz::detail {

template <class Scalar>
Cholesky<Scalar>::Cholesky(ColumnMajor<Scalar> matrix) {
  positive_definite_ = Eigen::LLT<Eigen::Ref<ColumnMajor<Scalar>>>(matrix).info() == Eigen::Success;
  upper_ = matrix.template triangularView<Eigen::Lower>().adjoint();
}

template <class Scalar>
ColumnMajor<Scalar> Cholesky<Scalar>::solve_upper(ColumnMajor<Scalar> b) const {
  upper_.template triangularView<Eigen::Upper>().solveInPlace(b);
  return b;
}

template <class Scalar>
Vector<Scalar> Cholesky<Scalar>::solve(Vector<Scalar> b) const {
  upper_.template triangularView<Eigen::Upper>().adjoint().solveInPlace(b);
  upper_.template triangularView<Eigen::Upper>().solveInPlace(b);
  return b;
}

template <class Scalar>
HermitianSpectrum<Scalar> hermitian_spectrum(const ColumnMajor<Scalar>& matrix) {
  const Eigen::SelfAdjointEigenSolver<ColumnMajor<Scalar>> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix) {
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(matrix, Eigen::EigenvaluesOnly).eigenvalues();
}

Eigen::VectorXcd general_eigenvalues(const Eigen::MatrixXd& matrix) {
  return Eigen::EigenSolver<Eigen::MatrixXd>(matrix, false).eigenvalues();
}

template class Cholesky<double>;
template class Cholesky<Complex>;
template HermitianSpectrum<double> hermitian_spectrum(const ColumnMajor<double>&);
template HermitianSpectrum<Complex> hermitian_spectrum(const ColumnMajor<Complex>&);

}  // namespace ansatz::detail
