#pragma once

#include <ansatz/solvers/linalg/matrix.h>

#include <vector>

namespace ansatz::detail {

/// Gaussian elimination with scaled rows and partial pivoting, recursive so that its work is in `add_product`.
/// A singular matrix gives solutions that are not finite.
template <class Scalar>
class DenseLu {
 public:
  DenseLu() = default;
  explicit DenseLu(Dense<Scalar> matrix);

  [[nodiscard]] Vector<Scalar> solve(const Vector<Scalar>& right) const;

 private:
  void factor(Index first, Index count);
  void solve_rows(Index first, Index count, Index column, Index columns);

  Dense<Scalar> lu_;
  Eigen::VectorXd scales_;
  std::vector<Index> order_;
};

}  // namespace ansatz::detail
