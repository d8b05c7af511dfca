#include <ansatz/solvers/linalg/decompositions.h>

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

// The eigensolvers are put together from Eigen's stages. Its whole solvers also instantiate blocked products of
// reflections, which double this file's cost and pay only for matrices larger than ours.
namespace ansatz::detail {
namespace {

// Dividing by it keeps squares from overflowing.
template <class Scalar>
double scale_of(const ColumnMajor<Scalar>& matrix) {
  const double largest = matrix.cwiseAbs().maxCoeff();
  return largest > 0 ? largest : 1;
}

// A Hermitian matrix as a real tridiagonal one, and the spectrum of that.
template <class Scalar>
struct Reduced {
  Reduced(const ColumnMajor<Scalar>& matrix, int options) : scale(scale_of(matrix)), form(matrix / scale) {
    solver.computeFromTridiagonal(form.diagonal(), form.subDiagonal(), options);
  }

  [[nodiscard]] Eigen::VectorXd values() const { return scale * solver.eigenvalues(); }

  double scale;
  Eigen::Tridiagonalization<ColumnMajor<Scalar>> form;
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
};

}  // namespace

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
  const Reduced<Scalar> reduced(matrix, Eigen::ComputeEigenvectors);
  const Index n = matrix.rows();
  ColumnMajor<Scalar> vectors = reduced.solver.eigenvectors().template cast<Scalar>();
  const Vector<Scalar> factors = reduced.form.householderCoefficients().conjugate();
  Vector<Scalar> workspace(n);
  for (Index k = n - 2; k >= 0; --k) {
    vectors.bottomRows(n - k - 1).applyHouseholderOnTheLeft(reduced.form.packedMatrix().col(k).tail(n - k - 2),
                                                            factors[k], workspace.data());
  }
  return {reduced.values(), std::move(vectors)};
}

Eigen::VectorXd symmetric_eigenvalues(const Eigen::MatrixXd& matrix) {
  return Reduced<double>(matrix, Eigen::EigenvaluesOnly).values();
}

Eigen::VectorXcd general_eigenvalues(const Eigen::MatrixXd& matrix) {
  const double scale = scale_of(matrix);
  Eigen::RealSchur<Eigen::MatrixXd> schur(matrix.rows());
  const Eigen::MatrixXd hessenberg = Eigen::HessenbergDecomposition<Eigen::MatrixXd>(matrix / scale).matrixH();
  const Eigen::MatrixXd& t = schur.computeFromHessenberg(hessenberg, Eigen::MatrixXd(), /*computeU=*/false).matrixT();
  Eigen::VectorXcd values = t.diagonal();
  for (Index k = 0; k + 1 < t.rows(); ++k) {
    // A block of two rows holds a conjugate pair.
    if (t(k + 1, k) == 0) continue;
    const double half = (t(k, k) - t(k + 1, k + 1)) / 2;
    values[k] = {t(k + 1, k + 1) + half, std::sqrt(std::abs(half * half + t(k + 1, k) * t(k, k + 1)))};
    values[k + 1] = std::conj(values[k]);
  }
  return scale * values;
}

template class Cholesky<double>;
template class Cholesky<Complex>;
template HermitianSpectrum<double> hermitian_spectrum(const ColumnMajor<double>&);
template HermitianSpectrum<Complex> hermitian_spectrum(const ColumnMajor<Complex>&);

}  // namespace ansatz::detail
