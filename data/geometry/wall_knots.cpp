#include <ansatz/data/geometry/wall_knots.h>

#include <ansatz/data/geometry/cut_cell.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>
#include <utility>

namespace ansatz::detail {
namespace {

// By the number of axes. More lines would make the first mesh dearer than what they help.
constexpr std::array kMostWallKnots{256U, 40U, 10U, 5U};
// Of a side. Knots that are closer are one.
constexpr double kSameKnot = 1e-10;
// A wall is a graph over an axis if this component of its normal keeps its sign and is at least this large.
constexpr double kLeastSlope = 0.25;
// The cosine of 25 degrees. Where a wall turns by less, as a polygon for a circle does, the singularity is mild.
constexpr double kCornerCosine = 0.9;
// Each look at a corner has a window this much smaller, and squares the error of its place.
constexpr double kZoom = 8;
constexpr int kCornerLooks = 5;

void add_knot(std::vector<double>& knots, const Interval& side, double place) {
  const auto is_same = [&](double knot) {
    return std::abs(side.graded_fraction(knot) - side.graded_fraction(place)) <= kSameKnot;
  };
  if (side.contains(place) && std::ranges::none_of(knots, is_same))
    knots.insert(std::ranges::upper_bound(knots, place), place);
}

bool are_alike(const Wall& a, const Wall& b) {
  return a.inner == b.inner && (a.outer == Wall::kOutside) == (b.outer == Wall::kOutside);
}

// Where the tangents of the two walls meet that differ most, if they differ enough.
std::optional<Point> meeting_point(const std::vector<Wall>& walls, const Box& box) {
  std::optional<Point> meeting;
  double least = kCornerCosine;
  for (const Wall& a : walls) {
    for (const Wall& b : walls) {
      const Point m = scaled_normal(a, box);
      const Point n = scaled_normal(b, box);
      const double cosine = m[0] * n[0] + m[1] * n[1];
      const double determinant = a.normal[0] * b.normal[1] - a.normal[1] * b.normal[0];
      if (!are_alike(a, b) || cosine >= least || determinant == 0) continue;
      least = cosine;
      const double along =
          (b.normal[0] * (b.place[0] - a.place[0]) + b.normal[1] * (b.place[1] - a.place[1])) / determinant;
      meeting = {a.place[0] - along * a.normal[1], a.place[1] + along * a.normal[0]};
    }
  }
  return meeting;
}

// Those on the edges of a square, whose half-width is this share of the box.
std::vector<Wall> walls_around(const Partition& partition, const Point& centre, double reach) {
  Box square = partition.box();
  for (std::size_t a = 0; a < 2; ++a) {
    const double fraction = square[a].graded_fraction(centre[a]);
    if (!(fraction > -reach && fraction < 1 + reach)) return {};
    square[a] = square[a].part(square[a].graded(std::max(fraction - reach, 0.0)),
                               square[a].graded(std::min(fraction + reach, 1.0)));
  }
  std::vector<Wall> walls;
  for (std::size_t a = 0; a < 2; ++a) {
    for (const Point& corner : {Point{square[0].low, square[1].low}, Point{square[0].high, square[1].high}})
      std::ranges::copy(partition.trace(corner, a, square[a]).walls, std::back_inserter(walls));
  }
  return walls;
}

std::vector<Point> corners_of(const Partition& partition) {
  const Box& box = partition.box();
  std::vector<Point> corners;
  std::set<std::pair<long, long>> visited;
  for (const Wall& wall : partition.walls()) {
    const auto bin = [&](int a) { return std::lround(box[a].graded_fraction(wall.place[a]) / partition.spacing()); };
    if (!visited.emplace(bin(0), bin(1)).second) continue;
    std::optional<Point> corner = wall.place;
    double reach = std::numbers::e * partition.spacing();
    for (int look = 0; look < kCornerLooks && corner; ++look, reach /= kZoom)
      corner = meeting_point(walls_around(partition, *corner, reach), box);
    if (corner) corners.push_back(*corner);
  }
  return corners;
}

class KnotChooser {
 public:
  KnotChooser(const Partition& partition, Columns knots)
      : partition_(partition),
        box_(partition.box()),
        most_(kMostWallKnots.at(box_.size() - 1)),
        knots_(std::move(knots)) {
    knots_.resize(box_.size());
    for (std::size_t a = 0; a < box_.size(); ++a) {
      for (const double end : {0, 1}) add_knot(knots_[a], box_[a], box_[a].evenly(end));
    }
  }

  Columns run() && {
    std::vector<std::pair<std::size_t, double>> flats;
    for (const Wall& wall : partition_.walls()) {
      if (const std::optional<std::size_t> axis = flat_axis(wall)) flats.emplace_back(*axis, wall.place[*axis]);
    }
    add_unless_many(flats);
    if (box_.size() == 2) corners_ = corners_of(partition_);
    std::vector<std::pair<std::size_t, double>> places;
    for (const Point& corner : corners_) places.insert(places.end(), {{0, corner[0]}, {1, corner[1]}});
    add_unless_many(places);
    while (add_unless_many(splits())) {
    }
    return std::move(knots_);
  }

 private:
  static std::optional<std::size_t> flat_axis(const Wall& wall) {
    if (std::ranges::count(wall.normal, 0.0) + 1 < std::ssize(wall.normal)) return std::nullopt;
    return std::ranges::find_if(wall.normal, [](double n) { return n != 0; }) - wall.normal.begin();
  }

  // Returns whether there are more now.
  bool add_unless_many(const std::vector<std::pair<std::size_t, double>>& places) {
    Columns more = knots_;
    for (const auto& [axis, place] : places) {
      add_knot(more[axis], box_[axis], place);
      if (more[axis].size() > std::max<std::size_t>(most_, knots_[axis].size())) return false;
    }
    return std::exchange(knots_, more) != more;
  }

  [[nodiscard]] bool touches_a_corner(const Box& cell) const {
    return std::ranges::any_of(corners_, [&](const Point& corner) {
      const auto touches = [&](int a) {
        const double fraction = box_[a].graded_fraction(corner[a]);
        return fraction > box_[a].graded_fraction(cell[a].low) - kSameKnot &&
               fraction < box_[a].graded_fraction(cell[a].high) + kSameKnot;
      };
      return touches(0) && touches(1);
    });
  }

  // The middles of the cells in which some wall is no graph.
  [[nodiscard]] std::vector<std::pair<std::size_t, double>> splits() const {
    struct Slopes {
      Box cell;
      Point least{1, 1, 1, 1};
      Point most{-1, -1, -1, -1};
    };
    std::map<std::vector<double>, Slopes> by_cell;
    for (const Wall& wall : partition_.walls()) {
      if (flat_axis(wall)) continue;
      std::vector<double> key{1.0 * wall.inner, 1.0 * wall.outer, 1.0 * wall.bound};
      Box cell = box_;
      for (std::size_t a = 0; a < box_.size(); ++a) {
        const auto above = std::upper_bound(knots_[a].begin() + 1, knots_[a].end() - 1, wall.place[a]);
        cell[a] = box_[a].part(key.emplace_back(above[-1]), *above);
      }
      Slopes& slopes = by_cell.try_emplace(key, Slopes{cell}).first->second;
      for (std::size_t a = 0; const double slope : scaled_normal(wall, cell)) {
        slopes.least[a] = std::min(slopes.least[a], slope);
        slopes.most[a] = std::max(slopes.most[a], slope);
        ++a;
      }
    }
    std::vector<std::pair<std::size_t, double>> middles;
    for (const auto& [key, slopes] : by_cell) {
      if (std::ranges::max(slopes.least) >= kLeastSlope || std::ranges::min(slopes.most) <= -kLeastSlope ||
          touches_a_corner(slopes.cell))
        continue;
      for (std::size_t a = 0; const Interval& side : slopes.cell) {
        const double share = box_[a].graded_fraction(side.high) - box_[a].graded_fraction(side.low);
        if (std::max(slopes.most[a], -slopes.least[a]) > kLeastSlope && share > partition_.spacing())
          middles.emplace_back(a, side.evenly(0.5));
        ++a;
      }
    }
    return middles;
  }

  const Partition& partition_;
  const Box& box_;
  std::size_t most_;
  Columns knots_;
  std::vector<Point> corners_;
};

}  // namespace

Columns wall_knots(const Partition& partition, Columns knots) { return KnotChooser(partition, std::move(knots)).run(); }

}  // namespace ansatz::detail
