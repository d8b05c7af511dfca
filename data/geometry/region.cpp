#include <ansatz/data/geometry/region.h>

#include <ansatz/data/geometry/cut_cell.h>
#include <ansatz/data/geometry/wall_knots.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace ansatz::detail {
namespace {

// Beyond this, a Gauss rule takes long to make and crowds its points too much.
constexpr double kMostNodesPerSide = 64;

std::vector<int> counts_for(double points_per_cell, int dimensions, std::size_t axes) {
  const double per_side = std::pow(points_per_cell, 1.0 / std::max(dimensions, 1));
  return std::vector(axes, static_cast<int>(std::clamp(std::round(per_side), 2.0, kMostNodesPerSide)));
}

}  // namespace

const Partition& Region::partition() const {
  std::call_once(surveyed_, [this] {
    knots_ = wall_knots(partition_.emplace(box_, periodic_, bounds_, Shapes(), Columns(), true), {});
  });
  return *partition_;
}

std::vector<bool> Region::contains(const Columns& points, double margin) const {
  std::vector<bool> inside(points[0].size());
  const int offsets = margin > 0 ? static_cast<int>(std::lround(std::pow(3, box_.size()))) : 1;
  for (int offset = 0; offset < offsets; ++offset) {
    std::vector<std::size_t> open;
    Columns moved(box_.size());
    for (std::size_t k = 0; k < inside.size(); ++k) {
      if (inside[k]) continue;
      Point point = point_at(points, k, box_.size());
      bool is_in_box = true;
      for (int a = 0, rest = offset; a < std::ssize(box_); ++a, rest /= 3) {
        const Interval& side = box_[a];
        const double length = side.stretched ? side.scale : side.high - side.low;
        point[a] += std::array{0, 1, -1}.at(rest % 3) * margin * length;
        if (periodic_[a]) point[a] -= length * std::floor((point[a] - side.low) / length);
        is_in_box = is_in_box && side.contains(point[a]);
      }
      if (!is_in_box) continue;
      open.push_back(k);
      append(moved, point);
      inside[k] = true;
    }
    for (const auto& bound : open.empty() ? Shapes() : bounds_) {
      for (std::size_t k = 0; const double side : bound->sides(moved)) {
        if (side == 0) inside[open[k]] = false;
        ++k;
      }
    }
  }
  return inside;
}

std::vector<Box> Region::cells_of(const Box& box, RandomStream& random) const {
  static_cast<void>(partition());
  std::vector<Box> cells{box};
  for (std::size_t a = 0; a < box.size(); ++a) {
    if (box[a].is_point()) continue;
    std::vector<double> ends{box[a].evenly(0), box[a].graded(random.uniform(0.2, 0.45)),
                             box[a].graded(random.uniform(0.55, 0.8)), box[a].evenly(1)};
    std::ranges::copy_if(knots_[a], std::back_inserter(ends),
                         [&](double knot) { return knot > box[a].evenly(0) && knot < box[a].evenly(1); });
    std::ranges::sort(ends);
    for (Box cell : std::exchange(cells, {})) {
      for (std::size_t k = 1; k < ends.size(); ++k) {
        cell[a] = box[a].part(ends[k - 1], ends[k]);
        cells.push_back(cell);
      }
    }
  }
  return cells;
}

Cubature Region::cubature(const Box& box, std::int64_t count, RandomStream& random) const {
  std::vector<CutCell> cells;
  for (const Box& cell : cells_of(box, random)) cells.emplace_back(partition(), cell);
  std::erase_if(cells, [](const CutCell& cell) { return cell.pieces().empty(); });
  const std::vector<int> counts =
      counts_for(static_cast<double>(count) / static_cast<double>(cells.size()), dimension(box), box.size());
  Cubature rule{Columns(box.size()), {}};
  for (const CutCell& cell : cells) {
    for (const auto& [place, share, piece] : cell.nodes(counts)) {
      append(rule.points, place);
      double& weight = rule.weights.emplace_back(share);
      for (std::size_t a = 0; a < box.size(); ++a) {
        const Interval& side = box_[a];
        if (!box[a].is_point())
          weight *= (side.to_z(side.high) - side.to_z(side.low)) * side.dy_dz(side.to_z(place[a]));
      }
    }
  }
  return rule;
}

Cubature Region::wall_cubature(const Box& box, const Stretch& stretch, std::int64_t count, RandomStream& random) const {
  std::vector<CutCell> cells;
  for (const Box& cell : cells_of(box, random)) cells.emplace_back(partition(), cell);
  std::erase_if(cells,
                [&](const CutCell& cell) { return cell.wall_nodes(std::vector(box.size(), 2), stretch).empty(); });
  const std::vector<int> counts = counts_for(
      static_cast<double>(count) / static_cast<double>(cells.size() * box.size()), dimension(box) - 1, box.size());
  Cubature rule{Columns(box.size()), {}};
  Columns normals(box.size());
  for (const CutCell& cell : cells) {
    for (const auto& [wall, weight] : cell.wall_nodes(counts, stretch)) {
      append(rule.points, wall.place);
      append(normals, wall.normal);
      rule.weights.push_back(weight);
    }
  }
  rule.points.insert(rule.points.end(), normals.begin(), normals.end());
  const double total = std::reduce(rule.weights.begin(), rule.weights.end());
  for (double& weight : rule.weights) weight /= total;
  return rule;
}

}  // namespace ansatz::detail
