#include <ansatz/solvers/linalg/decompositions.h>
#include <ansatz/solvers/linalg/elimination.h>
#include <ansatz/solvers/linalg/lu.h>
#include <solvers/plain_matrices.h>

#include <gtest/gtest.h>

#include <numbers>

namespace ansatz::detail {
namespace {

template <class Scalar>
class DenseAlgebra : public ::testing::Test {
 protected:
  Dense<Scalar> draw(Index rows, Index columns) { return random_matrix<Scalar>(rows, columns, random); }

  RandomStream random{1};
};
TYPED_TEST_SUITE(DenseAlgebra, Scalars, );

// The sizes lie on both sides of the kernel's tiles, vectors and depth.
TYPED_TEST(DenseAlgebra, ProductsOfEveryShape) {
  for (const Index rows : {0, 1, 2, 3, 5, 6, 10, 13}) {
    for (const Index depth : {0, 1, 7, 129}) {
      for (const Index columns : {0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 17, 25, 31, 33, 41}) {
        const Dense<TypeParam> a = this->draw(rows, depth);
        const Dense<TypeParam> b = this->draw(depth, columns);
        const Dense<TypeParam> turned = tabulate(depth, rows, [&](Index i, Index j) { return a(j, i); });
        SCOPED_TRACE(::testing::Message() << rows << " x " << depth << " x " << columns);
        ASSERT_LT(largest_difference(product(a, b), times(a, b)), 1e-13);
        ASSERT_LT(largest_difference(product(turned.transpose(), b), times(a, b)), 1e-13);
      }
    }
  }
}

TYPED_TEST(DenseAlgebra, AProductOfBlocksChangesOnlyItsBlock) {
  const Dense<TypeParam> a = this->draw(12, 9);
  const Dense<TypeParam> b = this->draw(9, 40);
  for (Index columns = 1; columns < 36; ++columns) {
    Dense<TypeParam> c = this->draw(11, 40);
    Dense<TypeParam> expected = c;
    for (Index i = 0; i < 7; ++i) {
      for (Index j = 0; j < columns; ++j) {
        for (Index k = 0; k < 5; ++k) expected(2 + i, 3 + j) -= 0.5 * a(1 + i, 2 + k) * b(4 + k, 1 + j);
      }
    }
    add_product(c.block(2, 3, 7, columns), -0.5, a.block(1, 2, 7, 5), b.block(4, 1, 5, columns));
    EXPECT_LT(largest_difference(c, expected), 1e-14) << columns;
  }
}

TEST(ComplexProduct, SeesALoneImaginaryPart) {
  RandomStream random(2);
  const Dense<Complex> b = random_matrix<Complex>(4, 5, random);
  Dense<Complex> a = tabulate(3, 4, [&](Index, Index) { return Complex(random.normal()); });
  EXPECT_LT(largest_difference(product(a, b), times(a, b)), 1e-14);
  a(2, 3).imag(1);
  EXPECT_LT(largest_difference(product(a, b), times(a, b)), 1e-14);
}

TYPED_TEST(DenseAlgebra, LuSolvesWithAZeroDiagonalAndRowsOfAnyScale) {
  for (const Index n : {2, 3, 4, 5, 9, 16, 37, 101}) {
    Dense<TypeParam> a = this->draw(n, n);
    for (Index i = 0; i < n; ++i) {
      const double scale = std::pow(10.0, this->random.uniform(-100, 100));
      for (Index j = 0; j < n; ++j) a(i, j) *= i == j ? 0 : scale;
    }
    const Dense<TypeParam> x = this->draw(n, 1);
    EXPECT_LT(largest_difference(DenseLu<TypeParam>(a).solve(times(a, x)), x), 1e-11) << n;
  }
}

TYPED_TEST(DenseAlgebra, LuOfASingularMatrixGivesNoFiniteSolution) {
  const Dense<TypeParam> a = tabulate(3, 3, [](Index i, Index) { return TypeParam(static_cast<double>(1 + i)); });
  EXPECT_FALSE(std::isfinite(std::abs(DenseLu<TypeParam>(a).solve(this->draw(3, 1))[0])));
}

// The sizes lie on both sides of a strip, a panel, and the change to taller panels.
TYPED_TEST(DenseAlgebra, EliminationInTwoPartsEqualsGausssOnTheUpperTriangle) {
  for (const auto& [n, pause, end] :
       {std::array<Index, 3>{1, 0, 1}, {5, 0, 0}, {9, 2, 7}, {31, 6, 31}, {77, 25, 50}, {263, 3, 208}}) {
    Dense<TypeParam> expected = random_symmetric<TypeParam>(n, this->random);
    Dense<TypeParam> a = tabulate(n, n, [&](Index i, Index j) { return i <= j ? expected(i, j) : TypeParam(NAN); });
    for (Index k = 0; k < end; ++k) {
      for (Index i = k + 1; i < n; ++i) {
        const TypeParam multiplier = expected(i, k) / expected(k, k);
        for (Index j = k; j < n; ++j) expected(i, j) -= multiplier * expected(k, j);
      }
    }
    eliminate(a, 0, pause);
    eliminate(a, pause, end);
    const Dense<TypeParam> upper = tabulate(n, n, [&](Index i, Index j) { return i <= j ? a(i, j) : expected(i, j); });
    EXPECT_LT(largest_difference(upper, expected), 1e-13 * static_cast<double>(n)) << n;
  }
}

TYPED_TEST(DenseAlgebra, EliminationSolvesForTheRemainingColumns) {
  for (const auto& [end, columns] : {std::array<Index, 2>{1, 1}, {11, 1}, {12, 3}, {13, 9}, {41, 2}}) {
    const Dense<TypeParam> original = random_symmetric<TypeParam>(end + 1 + columns, this->random);
    Dense<TypeParam> a = original;
    eliminate(a, 0, end);
    const Dense<TypeParam> leading = tabulate(end, end, [&](Index i, Index j) { return original(i, j); });
    EXPECT_LT(largest_difference(times(leading, solve_columns(a, end, end + 1, columns)),
                                 original.block(0, end + 1, end, columns)),
              1e-13)
        << end;
  }
}

TYPED_TEST(DenseAlgebra, CholeskyAndTheSpectrumOfAHermitianMatrix) {
  const Dense<TypeParam> root = this->draw(30, 13);
  Dense<TypeParam> a = times(adjoint_of(root), root);
  const Cholesky<TypeParam> cholesky(a);
  const Dense<TypeParam> upper = cholesky.upper();
  const Dense<TypeParam> x = this->draw(13, 1);
  ASSERT_TRUE(cholesky.is_positive_definite());
  EXPECT_LT(largest_difference(times(adjoint_of(upper), upper), a), 1e-13);
  EXPECT_LT(largest_difference(cholesky.solve(times(a, x)), x), 1e-13);
  EXPECT_LT(largest_difference(cholesky.solve_upper(times(upper, x)), x), 1e-13);

  const HermitianSpectrum<TypeParam> spectrum = hermitian_spectrum<TypeParam>(a);
  const Dense<TypeParam> vectors = spectrum.vectors;
  EXPECT_TRUE(std::ranges::is_sorted(spectrum.values));
  EXPECT_LT(largest_difference(times(adjoint_of(vectors), times(a, vectors)),
                               tabulate(13, 13, [&](Index i, Index j) { return i == j ? spectrum.values[i] : 0; })),
            1e-12);
  a(12, 12) = 0;
  EXPECT_FALSE(Cholesky<TypeParam>(a).is_positive_definite());
}

TEST(GeneralEigenvalues, OfACyclicShiftAreTheRootsOfUnity) {
  const Eigen::VectorXcd values =
      general_eigenvalues(tabulate(7, 7, [](Index i, Index j) { return j == (i + 1) % 7 ? 1.0 : 0; }));
  for (int k = 0; k < 7; ++k) {
    const Complex root = std::polar(1.0, 2 * std::numbers::pi * k / 7);
    EXPECT_EQ(std::ranges::count_if(values, [&](Complex value) { return std::abs(value - root) < 1e-13; }), 1) << k;
  }
}

}  // namespace
}  // namespace ansatz::detail
