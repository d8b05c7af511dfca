// Rigorous bounds on the least eigenvalue of every symmetric matrix A within given bounds on its entries.
//
// Floating point proposes a vector x, a shift s and a factor L with L L' near A - s I. Interval arithmetic then proves
//
//   s - |A - s I - L L'|_inf  <=  least eigenvalue  <=  x'A x / x'x,
//
// whatever was proposed.
#pragma once

#include <Eigen/Core>

namespace ansatz::certify {

struct Bounds {
  double lower = 0;
  double upper = 0;
};

struct IntervalMatrix {
  Eigen::MatrixXd lower;
  Eigen::MatrixXd upper;
};

/// Of a decimal of up to 15 digits that was read into this double: the double itself if it is a whole number, and
/// otherwise its two neighbours.
Bounds enclose(double value);
/// Of a quotient. Throws InputError if the denominator may be zero.
Bounds enclose(Bounds numerator, Bounds denominator);

/// The quadratic form of the Hou-Li model's linear damping, less `damping`, on the first `modes` of each of its two
/// series.
IntervalMatrix hou_li_damping(int modes, Bounds damping);

/// Throws InputError unless the matrix is square, finite and symmetric.
void validate(const IntervalMatrix& matrix);

Bounds least_eigenvalue(const IntervalMatrix& matrix);

}  // namespace ansatz::certify
