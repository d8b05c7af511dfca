#include <ansatz/data/geometry/domain.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

constexpr double kGrading = 2;
// In scales from the origin. Further out, a solution on an infinite side is taken to be all tail.
constexpr double kCoreExtent = 10;

double grade(double z) { return std::asinh(kGrading * z); }

}  // namespace

Interval Interval::between(double low, double high) {
  Interval interval{.low = low, .high = high, .stretched = std::isinf(low) || std::isinf(high)};
  if (std::isfinite(high)) interval.origin = high;
  if (std::isfinite(low)) interval.origin = low;
  return interval;
}

Interval Interval::part(double from, double to) const {
  Interval result = *this;
  result.low = from;
  result.high = to;
  return result;
}

double Interval::to_z(double y) const {
  if (!stretched) return y;
  return std::isinf(y) ? std::copysign(reach, y) : std::asinh((y - origin) / scale);
}

double Interval::from_z(double z) const { return stretched ? origin + scale * std::sinh(z) : z; }

double Interval::dy_dz(double z) const { return stretched ? scale * std::cosh(z) : 1; }

double Interval::evenly(double fraction) const {
  if (is_point() && std::isfinite(low)) return low;
  return from_z(std::lerp(to_z(low), to_z(high), fraction));
}

double Interval::graded(double fraction) const {
  if (!stretched || is_point()) return evenly(fraction);
  return from_z(std::sinh(std::lerp(grade(to_z(low)), grade(to_z(high)), fraction)) / kGrading);
}

double Interval::graded_fraction(double y) const {
  if (is_point()) return 0;
  if (!stretched) return (y - low) / (high - low);
  return (grade(to_z(y)) - grade(to_z(low))) / (grade(to_z(high)) - grade(to_z(low)));
}

int dimension(const Box& box) {
  return static_cast<int>(std::ranges::count_if(box, [](const Interval& side) { return !side.is_point(); }));
}

Box core_of(Box box) {
  for (Interval& side : box) {
    if (!side.stretched || side.is_point()) continue;
    const double extent = kCoreExtent * side.scale;
    side = Interval::between(std::max(side.evenly(0), side.origin - extent),
                             std::min(side.evenly(1), side.origin + extent));
  }
  return box;
}

}  // namespace ansatz::detail
