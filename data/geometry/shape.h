// A surface that divides space. All that is asked of it is on which side a point lies, and where it crosses a line that
// runs along an axis.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/core/expr/graph.h>
#include <ansatz/data/geometry/domain.h>

#include <array>
#include <memory>
#include <vector>

namespace ansatz::detail {

inline constexpr std::size_t kMostShapeAxes = 4;

/// Entries beyond the number of axes are zero.
using Point = std::array<double, kMostShapeAxes>;

inline Point point_at(const Columns& points, std::size_t position, std::size_t axes) {
  Point point{};
  for (std::size_t a = 0; a < axes; ++a) point[a] = points[a][position];
  return point;
}

inline void append(Columns& points, const Point& point) {
  for (std::size_t a = 0; a < points.size(); ++a) points[a].push_back(point[a]);
}

struct Crossing {
  double place;
  /// Of any length and either sign.
  Point normal;
  /// The named part of the surface, or -1.
  int group = -1;
};

class Shape {
 public:
  virtual ~Shape() = default;

  /// A number that is constant on each side. For a shape with an inside, it is 1 there and 0 outside.
  [[nodiscard]] virtual std::vector<double> sides(const Columns& points) const = 0;
  /// In no order. The span is finite.
  [[nodiscard]] virtual std::vector<Crossing> crossings(const Point& through, std::size_t axis,
                                                        const Interval& span) const = 0;
};

using Shapes = std::vector<std::shared_ptr<const Shape>>;

/// Where a step function of the coordinates jumps: a comparison, `sign`, `floor`, `ceil` or `round`. Two crossings
/// within a thirtieth of a span may be missed.
std::shared_ptr<const Shape> formula_shape(Expr step, const std::vector<Expr>& coordinates);

/// The same for a step function of one coordinate, whose jumps are known.
std::shared_ptr<const Shape> plane_shape(Expr step, const std::vector<Expr>& coordinates, std::size_t axis,
                                         std::vector<double> jumps);

}  // namespace ansatz::detail
