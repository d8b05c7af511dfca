#include <ansatz/trainers/pinn/pose/mode_basis.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/tape.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using std::numbers::pi;
// With these, a tail y^-a is a power 2a - 1/2 of the distance from the end of [-1, 1].
constexpr double kWidth = 4;
constexpr double kDecay = 0.25;

bool is_centred(const ModeAxis& axis) {
  return axis.mirrored || (std::isinf(axis.interval.low) && std::isinf(axis.interval.high));
}

// The polynomials' variable is s, or 2 s - 1 with s in [0, 1]. It grows towards a half-line's infinite end.
Expr variable_of(const ModeAxis& axis, Expr y) {
  const Interval& side = axis.interval;
  const double sign = std::isinf(side.high) ? 1 : -1;
  const Expr s = side.stretched ? apply(Op::kTanh, apply(Op::kAsinh, (y - side.origin) / (sign * side.scale)) / kWidth)
                                : (y - side.low) / (side.high - side.low);
  return is_centred(axis) ? s : 2 * s - 1;
}

}  // namespace

std::vector<double> ModeAxis::nodes(int count) const {
  std::vector<double> points(count);
  for (int j = 0; j < count; ++j) {
    double s = (1 - std::cos(pi * j / (count - (interval.stretched ? 0.5 : 1)))) / 2;
    if (is_centred(*this)) s = std::cos(pi * (j + 0.5) / (mirrored ? 2 * count : count));
    if (mirrored && !interval.stretched) s = std::cos(pi * j / (2 * count - 1));
    if (periodic) s = 1.0 * j / count;
    points[j] = interval.stretched ? interval.from_z((std::isinf(interval.high) ? kWidth : -kWidth) * std::atanh(s))
                                   : std::lerp(interval.low, interval.high, s);
  }
  return points;
}

Columns ModeAxis::values(int count, Symmetry symmetry, int order, const std::vector<double>& points) const {
  Graph graph;
  const Expr y = graph.variable("y");
  std::vector<Expr> functions;
  if (periodic) {
    const Expr angle = 2 * pi / (interval.high - interval.low) * (y - interval.low);
    for (int k = 0; k < count; ++k)
      functions.push_back(apply(k % 2 == 0 && k > 0 ? Op::kSin : Op::kCos, std::ceil(k / 2.0) * angle));
  } else {
    const Expr x = variable_of(*this, y);
    const Expr decay = interval.stretched ? power(1 + power((y - interval.origin) / interval.scale, 2), -kDecay / 2)
                                          : graph.constant(1);
    std::vector<Expr> chebyshev{graph.constant(1), x};
    while (std::ssize(chebyshev) < 2 * count)
      chebyshev.push_back(2 * x * chebyshev.back() - chebyshev[chebyshev.size() - 2]);
    for (int k = 0; k < count; ++k)
      functions.push_back(decay * chebyshev[mirrored ? 2 * k + (symmetry == Symmetry::kOdd ? 1 : 0) : k]);
  }
  for (Expr& f : functions) f = derivative(f, std::vector(order, y));
  return evaluate(Tape({y}, functions), {points}, std::ssize(points));
}

}  // namespace ansatz::detail
