// Linear operators on functions of one coordinate, as weights on their values at fixed nodes.
//
//   hilbert(f)(y) = 1/pi p.v. integral of f(z)/(y - z) dz,   so hilbert(1/(1 + y^2)) = y/(1 + y^2);
//   antiderivative(f)(y) = integral of f from 0 to y, or from the interval's nearest end if 0 lies outside it;
//   antiderivative(f, y) runs from the interval's start, and integral(f, y) over all of it.
//
// On an infinite interval the nodes are even in t, where y = origin + scale sinh(s(t)), and s' grows smoothly from a
// small step in the core to a larger one far out. A power of y is then an exponential in t, so algebraic decay and
// growth cost no accuracy. The transform is that of the sinc interpolant in t (Stenger, 1993); the antiderivative is
// that of a polynomial on each panel. Both converge exponentially for analytic f.
#pragma once

#include <ansatz/data/geometry/domain.h>

#include <cstdint>
#include <span>
#include <vector>

namespace ansatz::detail {

enum class NonlocalKind : std::uint8_t { kHilbert, kFromZero, kAntiderivative, kIntegral };

struct NonlocalRule {
  std::vector<double> nodes;
  /// [target][node]
  std::vector<double> weights;
};

/// `resolution` multiplies the density of the nodes, and extends the transform's tails. A target's result does not
/// depend on the other targets.
NonlocalRule nonlocal_rule(NonlocalKind kind, const Interval& interval, double resolution,
                           std::span<const double> targets);

}  // namespace ansatz::detail
