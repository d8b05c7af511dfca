// The kernels of a KAN layer, as plain data that the CPU's and the GPU's implementations share. C++17.
//
// With B_m the B-splines of input i, and (d) the derivative of that order, an edge is
//   phi_io(x) = base_weight[i, o] base(x) + spline_weight[i, o] sum_m coefficients[i, m, o] B_m(x).
// The forward and backward kernels compute derivatives of one scalar,
//   T = sum over b, i, o of scale[b, i] * phi_io^(d)(x[b, i]) * upstream[b, o],
// and T's derivative by x is T at order d + 1, so the family is closed under differentiation.
//
// Each input has grid + 2 degree + 1 increasing knots; the grid is knots[degree] to knots[degree + grid]. Intervals are
// closed on the left. A NaN in x gives NaN. All arrays are contiguous and row-major.
#pragma once

#include <cstdint>

namespace ansatz::detail {

template <class T>
struct SplineProblem {
  std::int64_t batch;
  std::int64_t inputs;
  std::int64_t outputs;
  int grid;
  int degree;
  int order;
  int extension;           ///< SplineExtension: 0 polynomial, 1 linear, 2 zero.
  int base;                ///< KanBase: 0 SiLU, 1 identity, 2 none.
  const T* x;              ///< [batch, inputs]
  const T* scale;          ///< [batch, inputs], or null for ones.
  const T* knots;          ///< [inputs, grid + 2 degree + 1]
  const T* coefficients;   ///< [inputs, grid + degree, outputs]
  const T* base_weight;    ///< [inputs, outputs]
  const T* spline_weight;  ///< [inputs, outputs]
};

// The forward kernel writes dT/d upstream: [batch, outputs].

/// What the backward kernel overwrites, given `upstream`. Any may be null, and is then not computed.
template <class T>
struct SplineGradients {
  T* x;
  T* scale;
  T* coefficients;
  T* base_weight;
  T* spline_weight;
};

}  // namespace ansatz::detail
