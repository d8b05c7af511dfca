#include <ansatz/data/geometry/cut_cell.h>

#include <ansatz/core/quadrature.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <span>
#include <utility>

namespace ansatz::detail {
namespace {

// Of the cell. Lines along its edges keep this far inside, since a wall may lie on a side.
constexpr double kOffEdge = 1e-7;
// Where lines look for walls, across the cell.
constexpr std::array kScanLines{kOffEdge, 0.17, 0.36, 0.53, 0.69, 0.86, 1 - kOffEdge};
// Of the box. A face that seems outside may lie on the boundary, so it is tried again this far to either side.
constexpr double kOffFace = 1e-9;

double z_length(const Interval& side) { return side.to_z(side.high) - side.to_z(side.low); }

// Each of the points, with each of these fractions of the side.
std::vector<Point> fanned(const std::vector<Point>& points, std::size_t axis, const Interval& side,
                          std::span<const double> fractions) {
  std::vector<Point> more;
  for (Point point : points) {
    for (const double fraction : fractions) {
      point[axis] = side.evenly(fraction);
      more.push_back(point);
    }
  }
  return more;
}

Point first_corner(const Box& box) {
  Point corner{};
  for (std::size_t a = 0; a < box.size(); ++a) corner[a] = box[a].evenly(0);
  return corner;
}

}  // namespace

Point scaled_normal(const Wall& wall, const Box& box) {
  Point normal{};
  for (std::size_t a = 0; a < box.size(); ++a)
    normal[a] = wall.normal[a] * z_length(box[a]) * box[a].dy_dz(box[a].to_z(wall.place[a]));
  const double length = std::sqrt(std::inner_product(normal.begin(), normal.end(), normal.begin(), 0.0));
  for (double& component : normal) component = length > 0 ? component / length : 0;
  return normal;
}

CutCell::CutCell(const Partition& partition, Box cell) : partition_(&partition), cell_(std::move(cell)) {
  std::vector<Point> shifts(1);
  for (std::size_t a = 0; a < cell_.size(); ++a) {
    if (!cell_[a].is_point()) axes_.push_back(a);
    const Interval& whole = partition.box()[a];
    const double step = kOffFace * z_length(whole) * whole.dy_dz(whole.to_z(cell_[a].low));
    for (std::size_t k = cell_[a].is_point() ? shifts.size() : 0; k-- > 0;) {
      const Point unshifted = shifts[k];
      for (const double sign : {1, -1}) shifts.emplace_back(unshifted)[a] = sign * step;
    }
  }
  for (const Point& shift : shifts) {
    if (pieces_.empty()) scan(shift);
  }
}

Partition::Line CutCell::trace(Point through, std::size_t axis) const {
  std::ranges::transform(through, shift_, through.begin(), std::plus());
  if (!cell_[axis].is_point()) return partition_->trace(through, axis, cell_[axis]);
  const Interval& whole = partition_->box()[axis];
  const double z = whole.to_z(through[axis]);
  const double half = kOffFace * z_length(whole) / 2;
  return partition_->trace(through, axis, whole.part(whole.from_z(z - half), whole.from_z(z + half)));
}

void CutCell::scan(const Point& shift) {
  shift_ = shift;
  meets_outside_ = false;
  walls_.clear();
  std::set<int> found;
  if (axes_.empty()) {
    const Partition::Line line = trace(first_corner(cell_), 0);
    if (!line.chords.empty()) found.insert(line.chords.back().piece);
  }
  for (const std::size_t axis : axes_) {
    std::vector<Point> starts{first_corner(cell_)};
    for (const std::size_t other : axes_) {
      if (other != axis) starts = fanned(starts, other, cell_[other], kScanLines);
    }
    for (const Point& start : starts) {
      const auto [chords, walls] = trace(start, axis);
      double reached = cell_[axis].evenly(0);
      for (const auto& [from, to, piece] : chords) {
        meets_outside_ = meets_outside_ || std::exchange(reached, to) != from;
        found.insert(piece);
      }
      meets_outside_ = meets_outside_ || reached != cell_[axis].evenly(1);
      for (const Wall& wall : walls) walls_.emplace_back(axis, wall);
    }
  }
  pieces_.assign(found.begin(), found.end());
}

// Gauss points crowd towards the ends of a side as the root of the distance, and so does what a short panel needs.
std::vector<CutCell::Foot> CutCell::spread(const Foot& foot, std::size_t axis, double from, double to,
                                           int count) const {
  const Interval& side = cell_[axis];
  const double share = z_length(side.part(from, to)) / z_length(side);
  const QuadratureRule rule = gauss_legendre(std::max(2, static_cast<int>(std::ceil(count * std::sqrt(share)))),
                                             {side.to_z(from), side.to_z(to)});
  std::vector<Foot> more(rule.nodes.size(), foot);
  for (std::size_t k = 0; k < more.size(); ++k) {
    more[k].place[axis] = side.from_z(rule.nodes[k]);
    more[k].weight *= rule.weights[k] / z_length(partition_->box()[axis]);
  }
  return more;
}

std::vector<CutCell::Foot> CutCell::feet(std::size_t height, const std::vector<int>& counts) const {
  std::vector<Foot> found{{first_corner(cell_), 1}};
  for (const std::size_t axis : axes_) {
    if (axis == height) continue;
    for (const Foot& foot : std::exchange(found, {})) {
      std::vector<Point> edges{foot.place};
      for (const std::size_t later : axes_) {
        if (later > axis || later == height)
          edges = fanned(edges, later, cell_[later], std::array{kOffEdge, 1 - kOffEdge});
      }
      std::set<double> ends{cell_[axis].evenly(1)};
      for (const Point& edge : edges) {
        for (const Wall& wall : trace(edge, axis).walls) ends.insert(wall.place[axis]);
      }
      double from = cell_[axis].evenly(0);
      for (const double to : ends) {
        // The two edges of a cylinder give the same end, but for rounding.
        if (z_length(cell_[axis].part(from, to)) < kOffFace * z_length(cell_[axis])) continue;
        std::ranges::copy(spread(foot, axis, std::exchange(from, to), to, counts[axis]), std::back_inserter(found));
      }
    }
  }
  return found;
}

std::vector<CutCell::Node> CutCell::nodes(const std::vector<int>& counts) const {
  std::vector<Node> found;
  if (pieces_.empty()) return found;
  if (axes_.empty()) return {{first_corner(cell_), 1, pieces_[0]}};
  const std::size_t height = std::ranges::max(axes_, {}, [&](std::size_t axis) {
    double least = 1;
    for (const auto& [line, wall] : walls_) least = std::min(least, std::abs(scaled_normal(wall, cell_)[axis]));
    return least;
  });
  for (const Foot& foot : feet(height, counts)) {
    for (const auto& [from, to, piece] : trace(foot.place, height).chords) {
      if (!std::ranges::binary_search(pieces_, piece)) continue;
      for (const auto& [place, weight] : spread(foot, height, from, to, counts[height]))
        found.push_back({place, weight, piece});
    }
  }
  return found;
}

// A wall is a graph over different axes in different places, so the lines of each axis take the share n^2 of it, where
// n is that component of its normal.
std::vector<CutCell::WallNode> CutCell::wall_nodes(const std::vector<int>& counts, const Stretch& stretch) const {
  std::vector<WallNode> found;
  for (const std::size_t height : axes_) {
    if (std::ranges::none_of(walls_, [&](const auto& met) { return met.first == height && stretch.holds(met.second); }))
      continue;
    for (const Foot& foot : feet(height, counts)) {
      for (const Wall& wall : trace(foot.place, height).walls) {
        const double weight = foot.weight * std::abs(scaled_normal(wall, partition_->box())[height]);
        if (stretch.holds(wall) && weight > 0) found.push_back({wall, weight});
      }
    }
  }
  return found;
}

}  // namespace ansatz::detail
