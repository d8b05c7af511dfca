// The part of a box that lies inside some shapes.
#pragma once

#include <ansatz/core/random.h>
#include <ansatz/data/geometry/partition.h>
#include <ansatz/data/geometry/points.h>

#include <mutex>
#include <optional>

namespace ansatz::detail {

class Region {
 public:
  /// Of the box. So far beyond the boundary a point still counts, since tables round their coordinates.
  static constexpr double kMargin = 1e-6;

  Region(Box box, std::vector<bool> periodic, Shapes bounds)
      : box_(std::move(box)), periodic_(std::move(periodic)), bounds_(std::move(bounds)) {}

  [[nodiscard]] const Shapes& bounds() const { return bounds_; }
  /// With one piece, or none if the region is empty. The first call surveys it.
  [[nodiscard]] const Partition& partition() const;

  /// The coordinates come first among the columns.
  [[nodiscard]] std::vector<bool> contains(const Columns& points, double margin = kMargin) const;

  /// Rules of high order with about `count` points, in cells whose lines are drawn anew each time. The first is for the
  /// part of a box, or of a face, in the region. The second is for a stretch of the boundary; the normal's components
  /// follow its coordinates, and its weights add up to one.
  [[nodiscard]] Cubature cubature(const Box& box, std::int64_t count, RandomStream& random) const;
  [[nodiscard]] Cubature wall_cubature(const Box& box, const Stretch& stretch, std::int64_t count,
                                       RandomStream& random) const;

 private:
  [[nodiscard]] std::vector<Box> cells_of(const Box& box, RandomStream& random) const;

  Box box_;
  std::vector<bool> periodic_;
  Shapes bounds_;
  mutable std::once_flag surveyed_;
  mutable std::optional<Partition> partition_;
  mutable Columns knots_;
};

}  // namespace ansatz::detail
