// A box that surfaces divide. The *region* is the part inside all *bounds*. *Switches* divide that into *pieces*: two
// points are in the same piece if they lie on the same side of every switch. *Walls* are where a piece ends, against
// another or against the outside.
#pragma once

#include <ansatz/data/geometry/shape.h>

#include <map>
#include <optional>

namespace ansatz::detail {

struct Wall {
  static constexpr int kOutside = -1;

  Point place;
  /// Of unit length, from the inner piece to the outer one.
  Point normal;
  int inner;
  int outer;
  /// Against the outside: the bound, and its group.
  int bound = -1;
  int group = -1;
};

/// Some of the walls. By default, those between pieces.
struct Stretch {
  static constexpr int kAny = -2;

  int bound = -1;
  int group = kAny;

  [[nodiscard]] bool holds(const Wall& wall) const {
    return wall.bound == bound && (group == kAny || wall.group == group);
  }
};

class Partition {
 public:
  /// Surveys the box along evenly spaced lines. `knots` are, for each axis, where switches are known to be planes
  /// across it; unless the partition `is_curved`, it has no other walls.
  Partition(Box box, std::vector<bool> periodic, Shapes bounds, Shapes switches, const Columns& knots, bool is_curved);

  [[nodiscard]] const Box& box() const { return box_; }
  [[nodiscard]] int pieces() const { return static_cast<int>(patterns_.size()); }
  /// The piece's side of each switch.
  [[nodiscard]] const std::vector<double>& pattern(int piece) const { return patterns_[piece]; }
  /// Those that the survey has met.
  [[nodiscard]] const std::vector<Wall>& walls() const { return walls_; }
  /// Of the survey's lines, as a share of each side.
  [[nodiscard]] double spacing() const;

  /// As if there were no bounds.
  [[nodiscard]] std::vector<int> pieces_at(const Columns& points) const { return classify(points, false); }

  struct Chord {
    double from;
    double to;
    int piece;
  };
  struct Line {
    /// In order, and without what is outside.
    std::vector<Chord> chords;
    /// One at an end of the span belongs to the span above it, unless that is outside.
    std::vector<Wall> walls;
  };
  [[nodiscard]] Line trace(const Point& through, std::size_t axis, const Interval& span) const;

 private:
  struct Cut;
  struct Division;

  [[nodiscard]] Division divide(Point through, std::size_t axis, const Interval& span) const;
  [[nodiscard]] std::vector<bool> are_inside(const Columns& points) const;
  [[nodiscard]] Columns patterns_at(const Columns& points) const;
  [[nodiscard]] std::vector<int> classify(const Columns& points, bool bounded) const;
  void survey(std::size_t axis, const Columns& knots, bool is_curved);

  Box box_;
  std::vector<bool> periodic_;
  Shapes bounds_;
  Shapes switches_;
  Columns patterns_;
  std::map<std::vector<double>, int> piece_of_pattern_;
  std::vector<Wall> walls_;
};

}  // namespace ansatz::detail
