// Row-major matrices and their product. Eigen's own product is compiled for the oldest processors; this one chooses its
// vector instructions at run time, and is several times faster.
#pragma once

#include <Eigen/Core>

#include <complex>

namespace ansatz::detail {

using Complex = std::complex<double>;
using Eigen::Index;

template <class Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

template <class Scalar>
struct Strided {
  const Scalar* data;
  Index rows;
  Index columns;
  Index row_step;
  Index column_step;
};

void add_strided_product(double* c, Index c_step, double factor, const Strided<double>& a, const Strided<double>& b);
void add_strided_product(Complex* c, Index c_step, double factor, const Strided<Complex>& a, const Strided<Complex>& b);

/// c += factor a b, for matrices or blocks of them. b and c are row-major, and a may be transposed.
template <class C, class A, class B>
void add_product(C&& c, double factor, const A& a, const B& b) {
  add_strided_product(c.data(), c.rowStride(), factor, {a.data(), a.rows(), a.cols(), a.rowStride(), a.colStride()},
                      {b.data(), b.rows(), b.cols(), b.rowStride(), 1});
}

template <class A, class B>
Dense<typename B::Scalar> product(const A& a, const B& b) {
  Dense<typename B::Scalar> c = Dense<typename B::Scalar>::Zero(a.rows(), b.cols());
  add_product(c, 1, a, b);
  return c;
}

}  // namespace ansatz::detail
