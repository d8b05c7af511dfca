// Quadrature in a small box that walls pass through, after Saye (2015). Gauss points lie on lines along a *height*
// axis, across which the walls are graphs. The lines stand on Gauss points too, in panels that end wherever a wall
// meets an edge of the box. So every integrand is smooth on its panel, and the rule keeps its high order.
#pragma once

#include <ansatz/data/geometry/partition.h>

namespace ansatz::detail {

class CutCell {
 public:
  /// The cell's sides are finite, and some may be points. The partition must outlive this.
  CutCell(const Partition& partition, Box cell);

  /// In increasing order. None if the cell is outside.
  [[nodiscard]] const std::vector<int>& pieces() const { return pieces_; }
  /// Whether one piece fills it. It may still have a wall on a side.
  [[nodiscard]] bool is_whole() const { return pieces_.size() == 1 && !meets_outside_; }

  struct Node {
    Point place;
    double weight;
    int piece;
  };
  struct WallNode {
    Wall wall;
    double weight;
  };

  // `counts` are the Gauss points that a whole side would get. Weights are by the stretched coordinates, as shares of
  // the partition's box.
  [[nodiscard]] std::vector<Node> nodes(const std::vector<int>& counts) const;
  [[nodiscard]] std::vector<WallNode> wall_nodes(const std::vector<int>& counts, const Stretch& stretch) const;

 private:
  struct Foot {
    Point place;
    double weight;
  };

  void scan(const Point& shift);
  [[nodiscard]] Partition::Line trace(Point through, std::size_t axis) const;
  [[nodiscard]] std::vector<Foot> feet(std::size_t height, const std::vector<int>& counts) const;
  [[nodiscard]] std::vector<Foot> spread(const Foot& foot, std::size_t axis, double from, double to, int count) const;

  const Partition* partition_;
  Box cell_;
  /// Added to a point before it is looked up.
  Point shift_{};
  /// Those along which the cell extends; or else the first.
  std::vector<std::size_t> axes_;
  std::vector<int> pieces_;
  bool meets_outside_ = false;
  /// The walls that were met, each with the axis of its line.
  std::vector<std::pair<std::size_t, Wall>> walls_;
};

/// The wall's unit normal if each side of the box is taken to have the length one.
Point scaled_normal(const Wall& wall, const Box& box);

}  // namespace ansatz::detail
