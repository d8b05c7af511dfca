#include <ansatz/core/random.h>
#include <ansatz/solvers/linalg/decompositions.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <span>

namespace ansatz::detail {
namespace {

// Positive definite, by its diagonal.
template <class Scalar>
ColumnMajor<Scalar> random_hermitian(Index n) {
  RandomStream random(n);
  ColumnMajor<Scalar> matrix(n, n);
  for (Index j = 0; j < n; ++j) {
    matrix(j, j) = 2.0 * static_cast<double>(n) + random.uniform();
    for (Index i = 0; i < j; ++i) {
      matrix(i, j) = random.uniform(-1, 1);
      if constexpr (std::is_same_v<Scalar, Complex>) matrix(i, j).imag(random.uniform(-1, 1));
      matrix(j, i) = Eigen::numext::conj(matrix(i, j));
    }
  }
  return matrix;
}

template <class Scalar>
void expect_decompositions_hold(Index n) {
  const ColumnMajor<Scalar> a = random_hermitian<Scalar>(n);
  const HermitianSpectrum<Scalar> spectrum = hermitian_spectrum(a);
  const Cholesky<Scalar> cholesky(a);
  ASSERT_TRUE(cholesky.is_positive_definite());
  EXPECT_FALSE(Cholesky<Scalar>(-a).is_positive_definite());
  EXPECT_TRUE(std::ranges::is_sorted(std::span(spectrum.values.data(), n)));
  const ColumnMajor<Scalar> quotient = cholesky.solve_upper(a);
  const Vector<Scalar> solved = cholesky.solve(a.col(0));
  double worst = 0;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      Scalar image = -spectrum.values[j] * spectrum.vectors(i, j);
      Scalar overlap = i == j ? -1 : 0;
      Scalar square = -a(i, j);
      Scalar restored = -a(i, j);
      for (Index k = 0; k < n; ++k) {
        image += a(i, k) * spectrum.vectors(k, j);
        overlap += Eigen::numext::conj(spectrum.vectors(k, i)) * spectrum.vectors(k, j);
        square += Eigen::numext::conj(cholesky.upper()(k, i)) * cholesky.upper()(k, j);
        restored += cholesky.upper()(i, k) * quotient(k, j);
      }
      worst = std::max({worst, std::abs(image), std::abs(overlap), std::abs(square), std::abs(restored)});
    }
    EXPECT_NEAR(std::abs(solved[j]), j == 0 ? 1 : 0, 1e-13);
  }
  EXPECT_LT(worst, 1e-11) << n;
}

TEST(Decompositions, GiveBackTheirMatrix) {
  for (const Index n : {1, 2, 3, 17, 70}) {
    expect_decompositions_hold<double>(n);
    expect_decompositions_hold<Complex>(n);
  }
}

// With b below the diagonal and c above it, the eigenvalues are 2 sqrt(b c) cos(k pi / (n + 1)).
TEST(Decompositions, FindTheEigenvaluesOfToeplitzMatrices) {
  constexpr Index kSize = 9;
  constexpr double kHuge = 1e200;
  Eigen::MatrixXd symmetric = Eigen::MatrixXd::Zero(kSize, kSize);
  Eigen::MatrixXd skew = symmetric;
  for (Index k = 1; k < kSize; ++k) {
    symmetric(k, k - 1) = symmetric(k - 1, k) = skew(k, k - 1) = kHuge;
    skew(k - 1, k) = -4 * kHuge;
  }
  const Eigen::VectorXd real = symmetric_eigenvalues(symmetric);
  Eigen::VectorXcd imaginary = general_eigenvalues(skew);
  std::ranges::sort(std::span(imaginary.data(), kSize), {}, [](Complex z) { return z.imag(); });
  for (Index k = 0; k < kSize; ++k) {
    const double cosine = -std::cos(static_cast<double>(k + 1) * std::numbers::pi / (kSize + 1));
    EXPECT_NEAR(real[k] / kHuge, 2 * cosine, 1e-13);
    EXPECT_NEAR(std::abs(imaginary[k] / kHuge - Complex(0, 4 * cosine)), 0, 1e-12);
  }
}

}  // namespace
}  // namespace ansatz::detail
