// Intervals that may be infinite. An infinite one is handled in the stretched coordinate z of
// y = origin + scale sinh(z), with |z| <= reach; the default reach of 30 is y = 5e12.
#pragma once

#include <vector>

namespace ansatz::detail {

struct Interval {
  double low = 0;
  double high = 1;
  bool stretched = false;
  double origin = 0;
  double scale = 1;
  double reach = 30;

  /// Stretched, about its finite end or zero, if an end is infinite.
  static Interval between(double low, double high);
  /// A part, or a single point, with the same stretching.
  [[nodiscard]] Interval part(double from, double to) const;

  [[nodiscard]] bool is_point() const { return low == high; }
  [[nodiscard]] bool contains(double y) const { return low <= y && y <= high; }

  /// The stretched coordinate, which is y itself on an interval that is not stretched. Infinities go to the reach.
  [[nodiscard]] double to_z(double y) const;
  [[nodiscard]] double from_z(double z) const;
  [[nodiscard]] double dy_dz(double z) const;

  /// The point a fraction of the way along, evenly in z.
  [[nodiscard]] double evenly(double fraction) const;
  /// The same, but evenly in asinh(2z) if stretched. That leaves half of a half-line's points within z < 3.
  [[nodiscard]] double graded(double fraction) const;
  [[nodiscard]] double graded_fraction(double y) const;
};

/// A product of intervals. Those that are points make it a face.
using Box = std::vector<Interval>;

/// The number of intervals that are not points.
int dimension(const Box& box);

/// The part of the box within ten scales of the origin of each infinite interval, no longer stretched.
Box core_of(Box box);

}  // namespace ansatz::detail
