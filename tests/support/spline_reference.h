// The kernels of cuda/spline_problem.h straight from the definitions: every B-spline by the Cox-de Boor recursion, in
// long double. It shares no code with the library. Every piece is closed on the left, so the grid's upper end belongs
// to a linear extension, and the last knot to the zero beyond it.
#pragma once

#include <ansatz/cuda/spline_problem.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace ansatz::testing {

using Exact = long double;

/// A derivative of the polynomial that B_m of this degree is on the given interval.
template <class T>
Exact cox_de_boor(const T* knots, int interval, int m, int degree, int order, Exact x) {
  if (interval < m || interval > m + degree || order > degree) return 0;
  if (degree == 0) return 1;
  const auto lower = [&](int index) -> Exact {
    const Exact width = Exact{knots[index + degree]} - knots[index];
    return width > 0 ? cox_de_boor(knots, interval, index, degree - 1, std::max(order - 1, 0), x) / width : 0;
  };
  if (order > 0) return degree * (lower(m) - lower(m + 1));
  return (x - knots[m]) * lower(m) + (knots[m + degree + 1] - x) * lower(m + 1);
}

/// A derivative of all grid + degree B-splines of one input. The extension is numbered as in SplineProblem.
template <class T>
std::vector<Exact> reference_basis(const T* knots, int grid, int degree, int extension, int order, Exact x) {
  int interval = -1;
  while (interval < grid + 2 * degree && knots[interval + 1] <= x) ++interval;
  const int nearest = extension == 2 ? interval : std::clamp(interval, degree, degree + grid - 1);
  std::vector<Exact> basis(grid + degree);
  for (int m = 0; m < grid + degree; ++m) {
    if (extension == 1 && nearest != interval) {
      const Exact end = knots[interval < degree ? degree : degree + grid];
      const Exact slope = cox_de_boor(knots, nearest, m, degree, 1, end);
      if (order == 0) basis[m] = cox_de_boor(knots, nearest, m, degree, 0, end) + slope * (x - end);
      if (order == 1) basis[m] = slope;
    } else {
      basis[m] = cox_de_boor(knots, nearest, m, degree, order, x);
    }
  }
  return basis;
}

/// A derivative of the base function. SiLU's come from the Taylor series of the quotient x / (1 + exp(-x)).
inline Exact reference_base(int base, int order, Exact x) {
  const auto identity = [x](int n) -> Exact { return n == 0 ? x : static_cast<Exact>(n == 1); };
  if (base != 0) return base == 1 ? identity(order) : 0;
  std::vector<Exact> series;
  for (int n = 0; n <= order; ++n) {
    Exact rest = identity(n);
    Exact term = std::exp(-x);
    for (int j = 1; j <= n; ++j) {
      term /= -j;
      rest -= term * series[n - j];
    }
    series.push_back(rest / (1 + std::exp(-x)));
  }
  return series.back() * std::tgamma(Exact{1} + order);
}

/// A result, with the sum of the magnitudes of its terms: rounding errors are proportional to that.
struct ReferenceSum {
  Exact value = 0;
  Exact magnitude = 0;
};

struct SplineReference {
  std::vector<ReferenceSum> y, x, scale, coefficients, base_weight, spline_weight;
};

/// The output, and all gradients for this `upstream`.
template <class T>
SplineReference reference_spline(const detail::SplineProblem<T>& p, const T* upstream) {
  const int rows = p.grid + p.degree;
  SplineReference result;
  result.y.resize(p.batch * p.outputs);
  result.x.resize(p.batch * p.inputs);
  result.scale.resize(p.batch * p.inputs);
  result.coefficients.resize(p.inputs * rows * p.outputs);
  result.base_weight.resize(p.inputs * p.outputs);
  result.spline_weight.resize(p.inputs * p.outputs);

  for (std::int64_t at = 0; at < p.batch * p.inputs; ++at) {
    const std::int64_t b = at / p.inputs;
    const std::int64_t i = at % p.inputs;
    const Exact x = p.x[at];
    const Exact scale = p.scale != nullptr ? p.scale[at] : 1;
    for (const int next : {0, 1}) {
      const int order = p.order + next;
      const Exact base = reference_base(p.base, order, x);
      const auto basis = reference_basis(p.knots + i * (rows + p.degree + 1), p.grid, p.degree, p.extension, order, x);
      // A function is uncertain by a rounding of its neighbours' size, even where it passes through zero.
      Exact basis_size = 0;
      for (const Exact value : basis) basis_size = std::max(basis_size, std::abs(value));
      for (int m = -1; m < rows; ++m) {
        const Exact function = m < 0 ? base : basis[m];
        const Exact size = m < 0 ? 1 + std::abs(base) : basis_size;
        const auto add = [&](ReferenceSum& sum, Exact factor) {
          sum.value += factor * function;
          sum.magnitude += std::abs(factor) * size;
        };
        for (std::int64_t o = 0; o < p.outputs; ++o) {
          const std::int64_t edge = i * p.outputs + o;
          const std::int64_t entry = (i * rows + m) * p.outputs + o;
          const Exact seed = upstream[b * p.outputs + o];
          const Exact weight = m < 0 ? p.base_weight[edge] : Exact{p.spline_weight[edge]} * p.coefficients[entry];
          if (next == 1) {
            add(result.x[at], scale * weight * seed);
            continue;
          }
          add(result.y[b * p.outputs + o], scale * weight);
          add(result.scale[at], weight * seed);
          if (m < 0) {
            add(result.base_weight[edge], scale * seed);
          } else {
            add(result.coefficients[entry], scale * seed * p.spline_weight[edge]);
            add(result.spline_weight[edge], scale * seed * p.coefficients[entry]);
          }
        }
      }
    }
  }
  return result;
}

}  // namespace ansatz::testing
