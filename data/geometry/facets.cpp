#include <ansatz/data/geometry/facets.h>

#include <ansatz/core/error.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <span>

namespace ansatz::detail {
namespace {

// For each axis, facets are sorted into bins across it. Long facets lie in many, which bounds the bins along a side.
constexpr double kMostBinsPerSide = 64;

void require_closed(const Facets& surface) {
  if (surface.facets.empty()) throw InputError("the shape is empty");
  // The ends of segments, or the edges of triangles.
  std::map<std::pair<int, int>, int> uses;
  for (const auto& [corners, group] : surface.facets) {
    for (std::size_t k = 0; k < surface.axes; ++k)
      ++uses[std::minmax(corners[k], corners[surface.axes == 2 ? k : (k + 1) % 3])];
  }
  for (const auto& [ridge, count] : uses) {
    if (count % 2 == 0) continue;
    throw InputError(fmt::format("the mesh is not closed: its boundary has a gap at ({:g})",
                                 fmt::join(std::span(surface.vertices[ridge.first]).first(surface.axes), ", ")));
  }
}

class FacetShape final : public Shape {
 public:
  explicit FacetShape(Facets surface) : surface_(std::move(surface)), low_(surface_.vertices[0]), high_(low_) {
    for (const Point& vertex : surface_.vertices) {
      for (std::size_t a = 0; a < surface_.axes; ++a) {
        low_[a] = std::min(low_[a], vertex[a]);
        high_[a] = std::max(high_[a], vertex[a]);
      }
    }
    const double per_side = std::pow(surface_.facets.size(), 1 / (static_cast<double>(surface_.axes) - 1));
    per_side_ = static_cast<int>(std::min(std::ceil(per_side), kMostBinsPerSide));
    for (std::size_t axis = 0; axis < surface_.axes; ++axis) fill_bins(axis);
  }

  [[nodiscard]] std::vector<double> sides(const Columns& points) const override {
    std::vector<double> inside(points[0].size());
    for (std::size_t k = 0; k < inside.size(); ++k) {
      const Point point = point_at(points, k, surface_.axes);
      inside[k] = static_cast<double>(crossings(point, 0, {.low = low_[0], .high = point[0]}).size() % 2);
    }
    return inside;
  }

  [[nodiscard]] std::vector<Crossing> crossings(const Point& through, std::size_t axis,
                                                const Interval& span) const override {
    std::vector<Crossing> found;
    if (axis >= surface_.axes) return found;
    const auto [b, c] = across(axis);
    for (const int index : bins_[axis][bin_of(through[b], b) * per_side_ + (b == c ? 0 : bin_of(through[c], c))]) {
      const Facets::Facet& facet = surface_.facets[index];
      if (!is_pierced(facet, through, b, c)) continue;
      const Crossing crossing = crossing_of(facet, through, axis);
      if (span.contains(crossing.place)) found.push_back(crossing);
    }
    return found;
  }

 private:
  // In the plane, the other axis twice.
  [[nodiscard]] std::pair<std::size_t, std::size_t> across(std::size_t axis) const {
    return {(axis + 1) % surface_.axes, (axis + surface_.axes - 1) % surface_.axes};
  }

  [[nodiscard]] int bin_of(double x, std::size_t axis) const {
    const double place = (x - low_[axis]) / (high_[axis] - low_[axis]) * per_side_;
    return place > 0 ? static_cast<int>(std::min(place, per_side_ - 1.0)) : 0;
  }

  [[nodiscard]] std::pair<double, double> range_of(const Facets::Facet& facet, std::size_t axis) const {
    const auto at = [&](std::size_t k) { return surface_.vertices[facet.corners[k]][axis]; };
    return std::minmax({at(0), at(1), at(surface_.axes - 1)});
  }

  void fill_bins(std::size_t axis) {
    const auto [b, c] = across(axis);
    bins_[axis].resize(static_cast<std::size_t>(per_side_) * per_side_);
    for (int index = 0; const Facets::Facet& facet : surface_.facets) {
      const auto [left, right] = range_of(facet, b);
      const auto [bottom, top] = b == c ? std::pair(low_[c], low_[c]) : range_of(facet, c);
      for (int i = bin_of(left, b); i <= bin_of(right, b); ++i) {
        for (int j = bin_of(bottom, c); j <= bin_of(top, c); ++j) bins_[axis][i * per_side_ + j].push_back(index);
      }
      ++index;
    }
  }

  // Neighbours decide alike about the edge between them, so a line through it pierces exactly one.
  [[nodiscard]] bool is_pierced(const Facets::Facet& facet, const Point& through, std::size_t b, std::size_t c) const {
    bool inside = false;
    for (std::size_t k = 0; k < (b == c ? 1 : 3); ++k) {
      const auto [first, second] = std::minmax(facet.corners[k], facet.corners[(k + 1) % 3]);
      const Point& p = surface_.vertices[first];
      const Point& q = surface_.vertices[second];
      if ((p[b] <= through[b]) == (q[b] <= through[b])) continue;
      inside ^= b == c || std::lerp(p[c], q[c], (through[b] - p[b]) / (q[b] - p[b])) <= through[c];
    }
    return inside;
  }

  [[nodiscard]] Crossing crossing_of(const Facets::Facet& facet, const Point& through, std::size_t axis) const {
    const Point& p = surface_.vertices[facet.corners[0]];
    const Point& q = surface_.vertices[facet.corners[1]];
    Point normal{q[1] - p[1], p[0] - q[0]};
    for (std::size_t a = 0; surface_.axes == 3 && a < 3; ++a) {
      const Point& r = surface_.vertices[facet.corners[2]];
      const auto [b, c] = across(a);
      normal[a] = (q[b] - p[b]) * (r[c] - p[c]) - (q[c] - p[c]) * (r[b] - p[b]);
    }
    double place = p[axis];
    for (std::size_t a = 0; a < surface_.axes && normal[axis] != 0; ++a) {
      if (a != axis) place -= normal[a] * (through[a] - p[a]) / normal[axis];
    }
    const auto [low, high] = range_of(facet, axis);
    return {std::clamp(place, low, high), normal, facet.group};
  }

  Facets surface_;
  Point low_;
  Point high_;
  int per_side_ = 1;
  std::array<std::vector<std::vector<int>>, 3> bins_;
};

}  // namespace

Facets welded(const Facets& loose) {
  if (loose.facets.size() > Facets::kMost)
    throw InputError(fmt::format("the shape has {} facets; the limit is {}", loose.facets.size(), Facets::kMost));
  Facets surface{.axes = loose.axes, .names = loose.names};
  std::map<Point, int> positions;
  for (Facets::Facet facet : loose.facets) {
    for (int& corner : std::span(facet.corners).first(loose.axes)) {
      if (corner < 0 || corner >= std::ssize(loose.vertices))
        throw InputError("a facet has a vertex that is not there");
      const Point& vertex = loose.vertices[corner];
      if (!std::ranges::all_of(vertex, [](double x) { return std::isfinite(x); }))
        throw InputError("a vertex is not finite");
      const auto [entry, is_new] = positions.try_emplace(vertex, positions.size());
      if (is_new) surface.vertices.push_back(vertex);
      corner = entry->second;
    }
    const auto [a, b, c] = facet.corners;
    if (a != b && (loose.axes == 2 || (a != c && b != c))) surface.facets.push_back(facet);
  }
  require_closed(surface);
  return surface;
}

std::shared_ptr<const Shape> facet_shape(Facets facets) { return std::make_shared<FacetShape>(std::move(facets)); }

}  // namespace ansatz::detail
