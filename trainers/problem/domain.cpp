#include <ansatz/trainers/problem/domain.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/problem/symbols.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// A value that misses an end by rounding alone, as 3.141592653589793 might miss "pi", is that end.
constexpr double kEndRounding = 1e-14;

Interval read_side(const Config& config, Scope& scope) {
  if (!config.is_object()) return read_interval(config, scope);
  config.allow({"interval", "scale", "reach"});
  Interval interval = read_interval(config["interval"], scope);
  if (!interval.stretched)
    config.fail("`scale` and `reach` are for an infinite interval; write a finite one as [low, high]");
  interval.scale = config.number_or("scale", interval.scale, kPositive);
  interval.reach = config.number_or("reach", interval.reach, {1, 100});
  return interval;
}

double position_within(double value, const Coordinate& c, const Config& place) {
  const Interval& side = c.interval;
  for (const double end : {side.low, side.high}) {
    if (std::isfinite(end) && std::abs(value - end) <= kEndRounding * std::abs(end)) return end;
  }
  // An end at zero has no size of its own to be missed by.
  const double slack = side.stretched ? 0 : kEndRounding * (side.high - side.low);
  if (value < side.low - slack || value > side.high + slack)
    place.fail(fmt::format("{} = {} lies outside the domain [{}, {}]", c.name, value, side.low, side.high));
  return std::clamp(value, side.low, side.high);
}

bool meets(const Box& box, const NamedRegion& named) {
  RandomStream random(0, "face");
  return !named.region || !named.region->cubature(box, 1, random).weights.empty();
}

std::vector<Box> sides_of(const std::vector<Coordinate>& coordinates, const NamedRegion& region) {
  std::vector<Box> boxes;
  for (std::size_t axis = 0; axis < coordinates.size(); ++axis) {
    const Coordinate& c = coordinates[axis];
    for (const double end : {c.interval.low, c.interval.high}) {
      if (std::isfinite(end) && !c.periodic) boxes.emplace_back(box_of(coordinates))[axis] = c.interval.part(end, end);
    }
  }
  std::erase_if(boxes, [&](const Box& box) { return !meets(box, region); });
  return boxes;
}

Box read_part(const Config& at, const std::vector<Coordinate>& coordinates, Scope& scope) {
  Box box = box_of(coordinates);
  for (const auto& [name, config] : at.members()) {
    const std::size_t axis = axis_named(coordinates, name, config);
    const Interval range = config.is_list() ? read_interval(config, scope) : Interval{};
    const double low = config.is_list() ? range.low : read_extended_number(config, scope);
    const Coordinate& c = coordinates[axis];
    box[axis] = c.interval.part(position_within(low, c, config),
                                position_within(config.is_list() ? range.high : low, c, config));
  }
  return box;
}

Face face_on(const Box& box, const std::vector<Coordinate>& coordinates, const Scope& scope) {
  Scope::Direction normals;
  std::string description;
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    const Coordinate& c = coordinates[axis];
    if (box[axis].high == c.interval.low) normals.emplace_back(c.variable, scope.graph().constant(-1));
    if (box[axis].low == c.interval.high) normals.emplace_back(c.variable, scope.graph().constant(1));
    if (box[axis].is_point())
      description += fmt::format("{} {} = {:g}", description.empty() ? " at" : ",", c.name, box[axis].low);
  }
  return {box, normals.size() == 1 ? scope.with_normal(normals) : scope, description};
}

std::vector<Face> faces_named(const Config& at, const std::vector<Coordinate>& coordinates, const NamedRegion& named,
                              const Scope& scope) {
  const std::string name = at.text();
  const bool is_all = name == "boundary";
  std::vector<Face> faces;
  for (const Box& box : is_all || name == "box" ? sides_of(coordinates, named) : std::vector<Box>())
    faces.push_back(face_on(box, coordinates, scope));
  Scope::Direction normal;
  for (const Expr component : normal_variables(coordinates))
    normal.emplace_back(coordinates[normal.size()].variable, component);
  for (const NamedRegion::NamedStretch& part : named.stretches) {
    if ((is_all ? part.stretch.group == Stretch::kAny : part.name == name) &&
        std::ranges::any_of(named.region->partition().walls(), [&](const Wall& w) { return part.stretch.holds(w); }))
      faces.push_back({box_of(coordinates), scope.with_normal(normal), " on " + part.name, part.stretch});
  }
  if (!faces.empty()) return faces;

  std::vector<std::string> names = names_of(named.stretches);
  if (std::ranges::count(names, name) > 0)
    at.fail(quote(name) +
            " is no part of the boundary: it lies outside the box or the other entries, or is too small to find");
  if (!is_all && name != "box") {
    names.insert(names.end(), {"box", "boundary"});
    at.fail(fmt::format(R"({} is no boundary; expected {}, or coordinates such as {{"x": 0}})", quote(name),
                        quote_list(names)));
  }
  at.fail(named.region ? "the region does not reach the sides of its box"
                       : "the domain has no boundary: each side is periodic or infinite");
}

}  // namespace

std::vector<Coordinate> read_domain(const Config& document, Scope& scope) {
  const auto sides = document["domain"].members();
  if (sides.empty()) document["domain"].fail(R"(there must be a coordinate, as in {"x": [0, 1]})");
  std::vector<Coordinate> coordinates;
  coordinates.reserve(sides.size());
  for (const auto& [name, config] : sides)
    coordinates.push_back({.name = name, .variable = scope.add_coordinate(name, config.where())});
  for (std::size_t axis = 0; axis < sides.size(); ++axis)
    coordinates[axis].interval = read_side(sides[axis].second, scope);
  if (!document.has("periodic")) return coordinates;
  for (const Config& item : document["periodic"].items()) {
    Coordinate& coordinate = coordinates[axis_named(coordinates, item.text(), item)];
    if (coordinate.interval.stretched) item.fail(quote(coordinate.name) + " has an infinite end, so it has no period");
    coordinate.periodic = true;
  }
  return coordinates;
}

std::size_t axis_named(const std::vector<Coordinate>& coordinates, const std::string& name, const Config& place) {
  const auto found = std::ranges::find(coordinates, name, &Coordinate::name);
  if (found == coordinates.end()) {
    place.fail(quote(name) + " is not a coordinate; the domain has " + quote_list(names_of(coordinates), "and"));
  }
  return found - coordinates.begin();
}

Box box_of(const std::vector<Coordinate>& coordinates) {
  Box box(coordinates.size());
  std::ranges::transform(coordinates, box.begin(), &Coordinate::interval);
  return box;
}

std::vector<bool> periodic_axes(const std::vector<Coordinate>& coordinates) {
  std::vector<bool> periodic(coordinates.size());
  for (std::size_t axis = 0; axis < periodic.size(); ++axis) periodic[axis] = coordinates[axis].periodic;
  return periodic;
}

std::vector<Expr> normal_variables(const std::vector<Coordinate>& coordinates) {
  std::vector<Expr> variables(coordinates.size());
  std::ranges::transform(coordinates, variables.begin(),
                         [](const Coordinate& c) { return c.variable.graph().variable("(normal " + c.name + ")"); });
  return variables;
}

Expr stretched_derivative(Expr e, const Coordinate& coordinate) {
  const Expr plain = derivative(e, coordinate.variable);
  const Interval& side = coordinate.interval;
  if (!side.stretched) return plain;
  return side.scale * apply(Op::kSqrt, 1 + power((coordinate.variable - side.origin) / side.scale, 2)) * plain;
}

std::vector<Face> read_faces(const Config& at, const std::vector<Coordinate>& coordinates, const NamedRegion& region,
                             Scope& scope) {
  std::vector<Face> faces;
  for (const Config& place : one_or_many(at)) {
    if (place.is_text()) {
      std::ranges::move(faces_named(place, coordinates, region, scope), std::back_inserter(faces));
    } else {
      faces.push_back(face_on(read_part(place, coordinates, scope), coordinates, scope));
      if (!meets(faces.back().box, region)) place.fail("this lies outside the region");
    }
  }
  if (faces.empty()) at.fail("there must be a place");
  return faces;
}

}  // namespace ansatz::detail
