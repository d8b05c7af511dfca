#include <ansatz/solvers/linalg/lu.h>

#include <numeric>

namespace ansatz::detail {
namespace {

// So few columns would not fill the vectors of a product, and are eliminated by plain loops.
constexpr Index kNarrow = 4;

}  // namespace

template <class Scalar>
DenseLu<Scalar>::DenseLu(Dense<Scalar> matrix) : lu_(std::move(matrix)), scales_(lu_.rows()), order_(lu_.rows()) {
  std::iota(order_.begin(), order_.end(), 0);
  for (Index i = 0; i < lu_.rows(); ++i) {
    scales_[i] = 1 / std::sqrt(lu_.row(i).cwiseAbs2().maxCoeff());
    lu_.row(i) *= scales_[i];
  }
  factor(0, lu_.rows());
}

template <class Scalar>
void DenseLu<Scalar>::factor(Index first, Index count) {  // NOLINT(misc-no-recursion)
  const Index n = lu_.rows();
  const Index end = first + count;
  if (count > kNarrow) {
    const Index half = count / 2;
    const Index middle = first + half;
    factor(first, half);
    solve_rows(first, half, middle, end - middle);
    add_product(lu_.block(middle, middle, n - middle, end - middle), -1, lu_.block(middle, first, n - middle, half),
                lu_.block(first, middle, half, end - middle));
    factor(middle, end - middle);
    return;
  }
  for (Index k = first; k < end; ++k) {
    Index pivot = 0;
    lu_.col(k).tail(n - k).cwiseAbs2().maxCoeff(&pivot);
    lu_.row(k).swap(lu_.row(k + pivot));
    std::swap(order_[k], order_[k + pivot]);
    const Scalar reciprocal = 1.0 / lu_(k, k);
    for (Index i = k + 1; i < n; ++i) {
      lu_(i, k) *= reciprocal;
      for (Index j = k + 1; j < end; ++j) lu_(i, j) -= lu_(i, k) * lu_(k, j);
    }
  }
}

template <class Scalar>
void DenseLu<Scalar>::solve_rows(Index first, Index count, Index column, Index columns) {  // NOLINT(misc-no-recursion)
  if (count < 2) return;
  const Index half = count / 2;
  solve_rows(first, half, column, columns);
  add_product(lu_.block(first + half, column, count - half, columns), -1,
              lu_.block(first + half, first, count - half, half), lu_.block(first, column, half, columns));
  solve_rows(first + half, count - half, column, columns);
}

template <class Scalar>
Vector<Scalar> DenseLu<Scalar>::solve(const Vector<Scalar>& right) const {
  Vector<Scalar> x(right.size());
  for (Index i = 0; i < x.size(); ++i) x[i] = scales_[order_[i]] * right[order_[i]];
  lu_.template triangularView<Eigen::UnitLower>().solveInPlace(x);
  lu_.template triangularView<Eigen::Upper>().solveInPlace(x);
  return x;
}

template class DenseLu<double>;
template class DenseLu<Complex>;

}  // namespace ansatz::detail
