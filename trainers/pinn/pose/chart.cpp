#include <ansatz/trainers/pinn/pose/chart.h>

#include <ansatz/core/expr/calculus.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {

std::string normalized(const std::string& name, double centre, double width) {
  const std::string shifted =
      centre == 0 ? name : fmt::format("({} {} {})", name, centre < 0 ? '+' : '-', std::abs(centre));
  return width == 1 ? shifted : fmt::format("({}/{})", shifted, width);
}

// What a folded chart divides x by.
double Chart::extent() const {
  const Interval& side = coordinate_.interval;
  if (coordinate_.periodic) return (side.high - side.low) / std::numbers::pi;
  return side.stretched ? side.scale : std::max(std::abs(side.low), std::abs(side.high));
}

SplineEnds Chart::ends() const {
  if (coordinate_.periodic && !even_) return SplineEnds::kPeriodic;
  return coordinate_.interval.stretched ? SplineEnds::kConstant : SplineEnds::kPolynomial;
}

std::string Chart::formula() const {
  const Interval& side = coordinate_.interval;
  if (!even_)
    return side.stretched ? "asinh(" + normalized(coordinate_.name, side.origin, side.scale) + ")" : coordinate_.name;
  const std::string x = normalized(coordinate_.name, 0, extent());
  if (coordinate_.periodic) return "sin(" + x + ")^2";
  return side.stretched ? "log1p(" + x + "^2)/2" : x + "^2";
}

double Chart::to_chart(double x) const {
  const Interval& side = coordinate_.interval;
  if (coordinate_.periodic && !side.contains(x))
    x -= (side.high - side.low) * std::floor((x - side.low) / (side.high - side.low));
  if (!even_) return side.to_z(x);
  const double root = coordinate_.periodic ? std::sin(x / extent()) : x / extent();
  return side.stretched ? std::log1p(root * root) / 2 : root * root;
}

double Chart::from_chart(double s) const {
  if (!even_) return coordinate_.interval.from_z(s);
  const double root = std::sqrt(coordinate_.interval.stretched ? std::expm1(2 * s) : s);
  return extent() * (coordinate_.periodic ? std::asin(root) : root);
}

Chart::Span Chart::range() const {
  if (even_ && coordinate_.periodic) return {0, 1};
  const Interval& side = coordinate_.interval;
  const double left = to_chart(side.evenly(0));
  const double right = to_chart(side.evenly(1));
  return {even_ && side.contains(0) ? 0 : std::min(left, right), std::max(left, right)};
}

std::vector<Chart::Span> Chart::preimages(Span span, const Interval& side) const {
  // Of its whole. What is left of a span below this is the rounding of an end.
  constexpr double kSliver = 1e-9;
  const Span own{from_chart(span[0]), from_chart(span[1])};
  std::vector<Span> whole{own};
  if (even_) whole.push_back({-own[1], -own[0]});
  if (even_ && coordinate_.periodic) {
    const double period = std::numbers::pi * extent();
    const double turns = std::floor(side.low / period);
    whole.clear();
    for (const double shift : {turns * period, (turns + 1) * period, (turns + 2) * period})
      whole.insert(whole.end(), {{shift + own[0], shift + own[1]}, {shift - own[1], shift - own[0]}});
  }
  std::vector<Span> parts;
  for (const Span& part : whole) {
    const Span inside{std::max(part[0], side.evenly(0)), std::min(part[1], side.evenly(1))};
    if (side.to_z(inside[1]) - side.to_z(inside[0]) > kSliver * (side.to_z(part[1]) - side.to_z(part[0])))
      parts.push_back(inside);
  }
  return parts;
}

Tape Chart::chain_rule(int highest) const {
  Graph graph;
  Scope scope(graph);
  const Expr x = scope.add_coordinate(coordinate_.name);
  const Expr s = scope.expression({formula(), ""});
  std::vector<Expr> outputs{s};
  std::vector<Expr> factors{graph.constant(1)};
  for (int k = 1; k <= highest; ++k) {
    factors.push_back(graph.constant(0));
    for (int j = k; j > 0; --j) factors[j] = derivative(factors[j], x) + derivative(s, x) * factors[j - 1];
    factors[0] = graph.constant(0);
    outputs.insert(outputs.end(), factors.begin() + 1, factors.end());
  }
  return {{x}, outputs};
}

}  // namespace ansatz::detail
