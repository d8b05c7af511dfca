// The variable s(x) in which a spline depends on a coordinate x. It has a finite range, and where the spline is to be
// even in x it is even itself, so that it folds the interval:
//
//                  plain               even
//   finite         x                   (x/extent)^2
//   periodic       x                   sin(pi x/period)^2
//   infinite       asinh(x/scale)      log(1 + (x/scale)^2)/2
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/models/spline_options.h>
#include <ansatz/trainers/problem/domain.h>

#include <array>
#include <string>
#include <vector>

namespace ansatz::detail {

/// (name - centre)/width, without neutral parts.
std::string normalized(const std::string& name, double centre, double width);

class Chart {
 public:
  using Span = std::array<double, 2>;

  Chart(Coordinate coordinate, bool even) : coordinate_(std::move(coordinate)), even_(even) {}

  [[nodiscard]] const Coordinate& coordinate() const { return coordinate_; }
  [[nodiscard]] bool is_folded() const { return even_; }
  [[nodiscard]] SplineEnds ends() const;
  /// In the user's language.
  [[nodiscard]] std::string formula() const;

  /// A periodic coordinate is first brought into its interval.
  [[nodiscard]] double to_chart(double x) const;
  /// Where the chart is folded, the least x that is not negative.
  [[nodiscard]] double from_chart(double s) const;
  [[nodiscard]] Span range() const;
  /// The parts of an interval of x that a span of s covers.
  [[nodiscard]] std::vector<Span> preimages(Span span, const Interval& side) const;

  /// From x to s, and then the factors c_kj of (d/dx)^k = sum_j c_kj (d/ds)^j, for 1 <= j <= k <= `highest`.
  [[nodiscard]] Tape chain_rule(int highest) const;

 private:
  [[nodiscard]] double extent() const;

  Coordinate coordinate_;
  bool even_;
};

}  // namespace ansatz::detail
