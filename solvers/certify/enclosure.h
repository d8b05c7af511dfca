// The steps of certify.h that use directed rounding. Their source is compiled so that no optimisation assumes
// otherwise.
#pragma once

#include <ansatz/solvers/certify.h>

namespace ansatz::detail {

/// `factor` is L', which is upper triangular.
double prove_lower_bound(const certify::IntervalMatrix& matrix, double shift, const Eigen::MatrixXd& factor);
double prove_upper_bound(const certify::IntervalMatrix& matrix, const Eigen::VectorXd& x);

}  // namespace ansatz::detail
