// What an input contributes to all its edges: the base function, and the k + 1 B-splines that are live at x.
//
// From degree j - 1 to j, with w_m = B_m / (t_{m+j} - t_m), B_m becomes (x - t_m) w_m + (t_{m+j+1} - x) w_{m+1}. For a
// derivative of order d, the last d steps are j (w_m - w_{m+1}) instead (de Boor, A Practical Guide to Splines).
#pragma once

#include <ansatz/cuda/kernel.h>
#include <ansatz/cuda/spline_problem.h>

#include <cmath>

namespace ansatz::detail::gpu {

/// The operator's own limit. Here it bounds a table on each thread's stack.
constexpr int kMaxOrder = 100;

// The values of SplineProblem's `extension` and `base`.
constexpr int kPolynomialExtension = 0;
constexpr int kZeroExtension = 2;
constexpr int kSiluBase = 0;
constexpr int kIdentityBase = 1;

/// The n-th derivative of the logistic function s is sum_k (-1)^k A(n, k) s^(k+1) q^(n-k), with q = 1 - s and the
/// Eulerian numbers A. Unlike a polynomial in s alone, this does not cancel in the tails.
ANSATZ_DEVICE double logistic_derivative(int n, double s, double q) {
  double terms[kMaxOrder + 1];
  terms[0] = s * q;
  for (int row = 2; row <= n; ++row) {
    terms[row - 1] = 0;
    for (int k = row - 1; k > 0; --k) terms[k] = (k + 1) * q * terms[k] - (row - k) * s * terms[k - 1];
    terms[0] *= q;
  }
  double sum = 0;
  for (int k = 0; k < n; ++k) sum += terms[k];
  return sum;
}

template <class T>
ANSATZ_DEVICE T base_derivative(int base, int order, T x) {
  if (base == kIdentityBase && order < 2) return order == 0 ? x : T(1);
  if (base != kSiluBase) return 0;
  const T decay = std::exp(-std::abs(x));
  const T s = (x < 0 ? decay : T(1)) / (1 + decay);
  const T q = (x < 0 ? T(1) : decay) / (1 + decay);
  if (order == 0) return x * s;
  if (order == 1) return s * (1 + x * q);
  if (order == 2) return s * q * (2 + x * (q - s));
  return static_cast<T>(x * logistic_derivative(order, s, q) + order * logistic_derivative(order - 1, s, q));
}

/// One step of de Boor's triangle, from the `degree` B-splines of one degree less that are live on the interval `span`.
/// The knots count from 0 to `last`; only splines that do not exist depend on those beyond.
template <class T>
ANSATZ_DEVICE void raise_degree(const T* knots, int last, int span, int degree, T at, bool differentiate, T* values,
                                int stride) {
  T carry = 0;
  for (int r = 0; r < degree; ++r) {
    const T low = knots[clamped(span + r + 1 - degree, 0, last)];
    const T high = knots[clamped(span + r + 1, 0, last)];
    const T weight = values[r * stride] / (high - low);
    values[r * stride] = carry + (differentiate ? T(-degree) : high - at) * weight;
    carry = (differentiate ? T(degree) : at - low) * weight;
  }
  values[degree * stride] = carry;
}

/// An input's value among its knots.
template <class T>
class Location {
 public:
  ANSATZ_DEVICE Location(const SplineProblem<T>& problem, std::int64_t input, T x)
      : problem_(problem),
        last_(problem.grid + 2 * problem.degree),
        knots_(problem.knots + input * (last_ + 1)),
        x_(x) {
    const int margin = problem.extension == kZeroExtension ? 0 : problem.degree;
    const T low = knots_[margin];
    const T high = knots_[last_ - margin];
    outside_ = problem.extension != kPolynomialExtension && (x < low || x >= high);
    anchor_ = outside_ ? clamped(x, low, high) : x;
    span_ = margin;
    for (int end = last_ - margin; end - span_ > 1;) {
      const int middle = span_ + (end - span_) / 2;
      if (x < knots_[middle]) {
        end = middle;
      } else {
        span_ = middle;
      }
    }
  }

  /// The first of k + 1 coefficients that exist and include the live ones.
  ANSATZ_DEVICE int first() const { return clamped(span_ - problem_.degree, 0, problem_.grid - 1); }

  /// Writes the derivatives of B_first to B_{first+k}, and then the base function's, `stride` apart.
  ANSATZ_DEVICE void evaluate(int order, T* values, int stride) const {
    const int degree = problem_.degree;
    const bool defined = !std::isnan(x_);
    values[(degree + 1) * stride] = defined ? base_derivative(problem_.base, order, x_) : x_;
    const bool vanishes = order > degree || (outside_ && (problem_.extension == kZeroExtension || order > 1));
    if (vanishes || !defined) {
      for (int r = 0; r <= degree; ++r) values[r * stride] = defined ? T(0) : x_;
      return;
    }
    values[0] = 1;
    for (int j = 1; j <= degree; ++j) {
      // The last step is affine in x with 1/k of the splines' slope, so this argument gives their end tangents.
      const T at = outside_ && j == degree ? anchor_ + degree * (x_ - anchor_) : anchor_;
      raise_degree(knots_, last_, span_, j, at, j > degree - order, values, stride);
    }
    // Among the outer knots, some of these splines do not exist.
    const int shift = first() - (span_ - degree);
    for (int step = 0; shift != 0 && step <= degree; ++step) {
      const int r = shift > 0 ? step : degree - step;
      values[r * stride] = r + shift >= 0 && r + shift <= degree ? values[(r + shift) * stride] : T(0);
    }
  }

 private:
  const SplineProblem<T>& problem_;
  int last_;
  const T* knots_;
  T x_;
  bool outside_;  ///< Where the pieces are not simply continued.
  T anchor_;      ///< Where the pieces are evaluated.
  int span_;
};

/// The sum of an edge's live coefficients, which are `outputs` apart, times what Location::evaluate wrote.
template <class T>
ANSATZ_DEVICE T spline_sum(const SplineProblem<T>& problem, const T* coefficients, const T* values, int stride) {
  T sum = 0;
  for (int r = 0; r <= problem.degree; ++r) sum += values[r * stride] * coefficients[r * problem.outputs];
  return sum;
}

}  // namespace ansatz::detail::gpu
