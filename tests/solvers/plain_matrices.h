// Matrix arithmetic by plain loops, as a reference for solvers/linalg.
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/solvers/linalg/matrix.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {

using Scalars = ::testing::Types<double, Complex>;

template <class Function>
auto tabulate(Index rows, Index columns, const Function& entry) {
  Dense<decltype(entry(0, 0))> matrix(rows, columns);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) matrix(i, j) = entry(i, j);
  }
  return matrix;
}

template <class Scalar>
Dense<Scalar> random_matrix(Index rows, Index columns, RandomStream& random) {
  return tabulate(rows, columns, [&](Index, Index) {
    if constexpr (std::is_same_v<Scalar, double>) {
      return random.uniform(-1, 1);
    } else {
      return Complex{random.uniform(-1, 1), random.uniform(-1, 1)};
    }
  });
}

/// Indefinite, with a diagonal that needs no pivoting. It is not Hermitian.
template <class Scalar>
Dense<Scalar> random_symmetric(Index n, RandomStream& random) {
  const Dense<Scalar> a = random_matrix<Scalar>(n, n, random);
  return tabulate(n, n, [&](Index i, Index j) {
    return a(i, j) + a(j, i) + (i != j ? 0 : i % 3 == 1 ? -4.0 : 4.0) * static_cast<double>(n);
  });
}

template <class Scalar>
Dense<Scalar> times(const Dense<Scalar>& a, const Dense<Scalar>& b) {
  return tabulate(a.rows(), b.cols(), [&](Index i, Index j) {
    Scalar sum = 0;
    for (Index k = 0; k < a.cols(); ++k) sum += a(i, k) * b(k, j);
    return sum;
  });
}

template <class Scalar>
Dense<Scalar> adjoint_of(const Dense<Scalar>& a) {
  return tabulate(a.cols(), a.rows(), [&](Index i, Index j) -> Scalar { return Eigen::numext::conj(a(j, i)); });
}

/// The largest difference of entries; infinite if one is NaN or the shapes differ.
template <class A, class B>
double largest_difference(const A& a, const B& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return HUGE_VAL;
  double largest = 0;
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = 0; j < a.cols(); ++j) {
      const double difference = std::abs(a(i, j) - b(i, j));
      largest = std::isnan(difference) ? HUGE_VAL : std::max(largest, difference);
    }
  }
  return largest;
}

}  // namespace ansatz::detail
