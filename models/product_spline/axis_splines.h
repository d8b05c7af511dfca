// The B-splines of one axis. On the interval from knot i to knot i + 1, those from i to i + degree are live; on a
// periodic axis they count modulo its size.
#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/spline_options.h>

#include <vector>

namespace ansatz::detail {

class AxisSplines {
 public:
  explicit AxisSplines(const SplineAxis& axis);

  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] SplineEnds ends() const { return ends_; }
  [[nodiscard]] double low() const { return knots_[degree_]; }
  [[nodiscard]] double high() const { return knots_[knots_.size() - 1 - degree_]; }
  /// With `degree` more at each end.
  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  /// The last that is not empty.
  [[nodiscard]] int last_interval() const { return last_interval_; }
  /// A constant end begins so far beyond the knots, so that a point which is rounded outwards keeps its slope.
  [[nodiscard]] double margin() const;

  /// Writes the derivatives of the live splines as [order][spline], from order 0 to `highest`. Returns the interval.
  int evaluate(double x, int highest, double* values) const;

 private:
  int degree_;
  int size_;
  SplineEnds ends_;
  std::vector<double> knots_;
  int last_interval_;
};

/// The highest order of derivative that has no impulses.
int highest_order(const SplineAxis& axis);

/// The coefficients of a small affine function, drawn with the options' seed.
std::vector<double> initial_coefficients(const SplineOptions& options);

/// For each component, its order along every axis. A basis of values alone has no directions of its own.
std::vector<MultiIndex> orders_of(const JetBasis& basis, std::size_t axes);

}  // namespace ansatz::detail
