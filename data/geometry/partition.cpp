#include <ansatz/data/geometry/partition.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace ansatz::detail {
namespace {

// By the number of axes: the survey's lines along each side, and the spans into which each is cut.
constexpr std::array kSurveyLines{1, 256, 40, 10};
constexpr std::array kSurveySpans{128, 16, 2, 1};
// Of their spacing. It keeps the lines off the round numbers at which users put their walls.
constexpr double kSurveyOffset = std::numbers::sqrt2 - 1;
// Crossings are one if they are closer than these shares of their span, or of their own size.
constexpr double kMarginOfSpan = 1e-9;
constexpr double kMarginOfSize = 1e-14;
// Of the box. A line on one of its sides is moved inwards by this, since a bound may lie there too.
constexpr double kInwards = 1e-13;

Point unit_along(Point normal, std::size_t axis, double sign) {
  const double length = std::sqrt(std::inner_product(normal.begin(), normal.end(), normal.begin(), 0.0));
  if (!(length > 0) || std::isinf(length)) {
    normal = {};
    normal[axis] = sign;
    return normal;
  }
  const double factor = (normal[axis] < 0 ? -sign : sign) / length;
  for (double& component : normal) component *= factor;
  return normal;
}

}  // namespace

struct Partition::Cut {
  double place;
  std::optional<Crossing> of_bound{};
  int bound = -1;
  std::optional<Crossing> of_switch{};
};

/// The cuts include the span's two ends. A sample lies before each cut, and one after the last.
struct Partition::Division {
  std::vector<Cut> cuts;
  Columns samples;
};

Partition::Partition(Box box, std::vector<bool> periodic, Shapes bounds, Shapes switches, const Columns& knots,
                     bool is_curved)
    : box_(std::move(box)), periodic_(std::move(periodic)), bounds_(std::move(bounds)), switches_(std::move(switches)) {
  for (std::size_t axis = 0; axis < box_.size(); ++axis) survey(axis, knots, is_curved);
}

double Partition::spacing() const { return 1.0 / kSurveyLines.at(std::max<std::size_t>(box_.size(), 2) - 1); }

void Partition::survey(std::size_t axis, const Columns& knots, bool is_curved) {
  const int lines = is_curved ? kSurveyLines.at(box_.size() - 1) : 1;
  std::vector<Point> starts(1);
  for (std::size_t a = 0; a < box_.size(); ++a) {
    if (a == axis) continue;
    std::vector<double> places(lines);
    for (int k = 0; k < lines; ++k) places[k] = box_[a].graded((k + kSurveyOffset) / lines);
    for (std::size_t k = 1; a < knots.size() && k < knots[a].size(); ++k)
      places.push_back(std::midpoint(knots[a][k - 1], knots[a][k]));
    for (Point start : std::exchange(starts, {})) {
      for (const double place : places) {
        start[a] = place;
        starts.push_back(start);
      }
    }
  }
  const int spans = is_curved ? kSurveySpans.at(box_.size() - 1) : 1;
  const Interval& side = box_[axis];
  for (const Point& start : starts) {
    for (int k = 0; k < spans; ++k) {
      const Interval span = side.part(side.graded(1.0 * k / spans), side.graded((k + 1.0) / spans));
      const Columns samples = divide(start, axis, span).samples;
      const std::vector<bool> inside = are_inside(samples);
      for (std::size_t i = 0; const std::vector<double>& pattern : patterns_at(samples)) {
        if (inside[i++] && piece_of_pattern_.try_emplace(pattern, pieces()).second) patterns_.push_back(pattern);
      }
      std::ranges::copy(trace(start, axis, span).walls, std::back_inserter(walls_));
    }
  }
}

std::vector<bool> Partition::are_inside(const Columns& points) const {
  std::vector<bool> inside(points[0].size(), true);
  for (std::size_t a = 0; a < box_.size(); ++a) {
    for (std::size_t k = 0; k < inside.size(); ++k) inside[k] = inside[k] && box_[a].contains(points[a][k]);
  }
  for (const auto& bound : bounds_) {
    const std::vector<double> sides = bound->sides(points);
    for (std::size_t k = 0; k < inside.size(); ++k) inside[k] = inside[k] && sides[k] != 0;
  }
  return inside;
}

Columns Partition::patterns_at(const Columns& points) const {
  Columns patterns(points[0].size());
  for (const auto& shape : switches_) {
    for (std::size_t k = 0; const double side : shape->sides(points)) patterns[k++].push_back(side);
  }
  return patterns;
}

// A sliver that the survey has missed joins the piece whose pattern is most like its own.
std::vector<int> Partition::classify(const Columns& points, bool bounded) const {
  const std::vector<bool> inside = bounded ? are_inside(points) : std::vector(points[0].size(), true);
  std::vector<int> found;
  for (const std::vector<double>& pattern : patterns_at(points)) {
    const auto agreement = [&](const std::vector<double>& other) {
      return std::inner_product(pattern.begin(), pattern.end(), other.begin(), 0, std::plus(), std::equal_to());
    };
    if (!inside[found.size()]) {
      found.push_back(Wall::kOutside);
    } else if (const auto known = piece_of_pattern_.find(pattern); known != piece_of_pattern_.end()) {
      found.push_back(known->second);
    } else {
      found.push_back(static_cast<int>(std::ranges::max_element(patterns_, {}, agreement) - patterns_.begin()));
    }
  }
  return found;
}

Partition::Division Partition::divide(Point through, std::size_t axis, const Interval& span) const {
  for (std::size_t a = 0; a < box_.size(); ++a)
    through[a] = std::clamp(through[a], box_[a].evenly(kInwards), box_[a].evenly(1 - kInwards));
  const double low = span.to_z(span.low);
  const double high = span.to_z(span.high);
  const double margin = std::max(kMarginOfSpan * (high - low), kMarginOfSize * std::max(std::abs(low), std::abs(high)));
  const Interval wider = span.part(span.from_z(low - margin), span.from_z(high + margin));

  std::vector<Cut> cuts{{span.evenly(0)}, {span.evenly(1)}};
  const auto cut_at = [&](double place) -> Cut& {
    const auto near = std::ranges::find_if(
        cuts, [&](const Cut& cut) { return std::abs(span.to_z(cut.place) - span.to_z(place)) <= 2 * margin; });
    return near != cuts.end() ? *near : cuts.emplace_back(Cut{place});
  };
  for (int bound = 0; bound < std::ssize(bounds_); ++bound) {
    for (const Crossing& crossing : bounds_[bound]->crossings(through, axis, wider)) {
      Cut& cut = cut_at(crossing.place);
      if (!cut.of_bound) cut = {cut.place, crossing, bound};
    }
  }
  for (const auto& shape : switches_) {
    for (const Crossing& crossing : shape->crossings(through, axis, wider)) cut_at(crossing.place).of_switch = crossing;
  }
  std::ranges::sort(cuts, {}, &Cut::place);

  Division division{std::move(cuts), Columns(box_.size())};
  const Interval& side = box_[axis];
  const auto add_sample = [&](double place) {
    const double period = periodic_[axis] ? side.high - side.low : 0;
    through[axis] = place < side.low ? place + period : (place > side.high ? place - period : place);
    append(division.samples, through);
  };
  add_sample(wider.low);
  for (std::size_t k = 1; k < division.cuts.size(); ++k)
    add_sample(span.part(division.cuts[k - 1].place, division.cuts[k].place).evenly(0.5));
  add_sample(wider.high);
  return division;
}

Partition::Line Partition::trace(const Point& through, std::size_t axis, const Interval& span) const {
  const auto [cuts, samples] = divide(through, axis, span);
  const std::vector<int> found = classify(samples, true);
  Line line;
  for (std::size_t k = 0; k < cuts.size(); ++k) {
    const Cut& cut = cuts[k];
    const int below = found[k];
    const int above = found[k + 1];
    const bool is_last = k + 1 == cuts.size();
    if (!is_last && above != Wall::kOutside) {
      if (k > 0 && below == above) {
        line.chords.back().to = cuts[k + 1].place;
      } else {
        line.chords.push_back({cut.place, cuts[k + 1].place, above});
      }
    }
    if (below == above || (k == 0 && above == Wall::kOutside) || (is_last && above != Wall::kOutside)) continue;
    const bool is_boundary = std::min(below, above) == Wall::kOutside;
    if (is_boundary && !cut.of_bound) continue;
    // Pieces may also meet at the seam of a period, where no switch is crossed.
    const Crossing crossing = (is_boundary ? cut.of_bound : cut.of_switch).value_or(Crossing{});
    const bool faces_up = is_boundary ? above == Wall::kOutside : below < above;
    Wall& wall = line.walls.emplace_back(Wall{through, unit_along(crossing.normal, axis, faces_up ? 1 : -1),
                                              faces_up ? below : above, faces_up ? above : below,
                                              is_boundary ? cut.bound : -1, crossing.group});
    wall.place[axis] = cut.place;
  }
  return line;
}

}  // namespace ansatz::detail
