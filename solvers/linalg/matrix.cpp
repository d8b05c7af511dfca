#include <ansatz/solvers/linalg/matrix.h>

#include <ansatz/core/product_kernel.h>

#include <algorithm>
#include <vector>

namespace ansatz::detail {
namespace {

// With one column, the kernel's vectors would be empty.
template <class Scalar>
bool add_column_product(Scalar* c, Index c_step, double factor, const Strided<Scalar>& a, const Strided<Scalar>& b) {
  if (b.columns != 1 || c_step != 1 || b.row_step != 1 || (a.column_step != 1 && a.row_step != 1)) return false;
  using Rows = Eigen::Map<const Dense<Scalar>, 0, Eigen::OuterStride<>>;
  Eigen::Map<Vector<Scalar>> result(c, a.rows);
  const Eigen::Map<const Vector<Scalar>> x(b.data, b.rows);
  if (a.column_step == 1) {
    result.noalias() += Scalar(factor) * Rows(a.data, a.rows, a.columns, Eigen::OuterStride<>(a.row_step)) * x;
  } else {
    result.noalias() +=
        Scalar(factor) * Rows(a.data, a.columns, a.rows, Eigen::OuterStride<>(a.column_step)).transpose() * x;
  }
  return true;
}

}  // namespace

void add_strided_product(double* c, Index c_step, double factor, const Strided<double>& a, const Strided<double>& b) {
  if (a.rows == 0 || a.columns == 0 || add_column_product(c, c_step, factor, a, b)) return;
  accumulate({a.rows, b.columns, a.columns, factor, a.data, a.row_step, a.column_step, b.data, b.row_step, c, c_step});
}

// On rows of interleaved parts, a b = Re(a) b + i Im(a) b.
void add_strided_product(Complex* c, Index c_step, double factor, const Strided<Complex>& a,
                         const Strided<Complex>& b) {
  if (a.rows == 0 || a.columns == 0 || b.columns == 0 || add_column_product(c, c_step, factor, a, b)) return;
  Product part{a.rows,
               2 * b.columns,
               a.columns,
               factor,
               reinterpret_cast<const double*>(a.data),
               2 * a.row_step,
               2 * a.column_step,
               reinterpret_cast<const double*>(b.data),
               2 * b.row_step,
               reinterpret_cast<double*>(c),
               2 * c_step};
  accumulate(part);
  bool is_real = true;
  for (Index i = 0; i < a.rows && is_real; ++i) {
    for (Index k = 0; k < a.columns && is_real; ++k) is_real = a.data[i * a.row_step + k * a.column_step].imag() == 0;
  }
  if (is_real) return;
  thread_local std::vector<Complex> turned;
  turned.resize(a.rows * b.columns);
  std::ranges::fill(turned, 0);
  ++part.a;
  part.c = reinterpret_cast<double*>(turned.data());
  part.c_step = 2 * b.columns;
  accumulate(part);
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < b.columns; ++j)
      c[i * c_step + j] += Complex(-turned[i * b.columns + j].imag(), turned[i * b.columns + j].real());
  }
}

}  // namespace ansatz::detail
