#include <ansatz/trainers/problem/region.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/mesh_file.h>
#include <ansatz/trainers/problem/domain.h>
#include <ansatz/trainers/problem/symbols.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace ansatz::detail {
namespace {

Expr read_inequality(const Config& entry, const std::vector<Expr>& coordinates, Scope& scope) {
  const Expr test = scope.expression(formula_at(entry));
  const std::vector<Expr> nodes = nodes_below({test});
  const auto is_foreign = [&](Expr e) {
    return e->op == Op::kCall || (e->op == Op::kVariable && std::ranges::count(coordinates, e) == 0);
  };
  if (std::ranges::any_of(nodes, is_foreign))
    entry.fail("a region depends on the coordinates and on fixed parameters alone");
  if (test.is(0)) entry.fail("the region is empty: this holds nowhere");
  if (test.constant()) entry.fail("this holds everywhere, so it has no boundary");
  const bool is_one = test->op == Op::kLess || test->op == Op::kLessEqual;
  if (!is_one || std::ranges::all_of(coordinates, [&](Expr x) { return derivative(test[0] - test[1], x).is(0); })) {
    entry.fail(R"(write one inequality, such as "x^2 + y^2 < 1"; give each further one an entry of its own, or join )"
               R"(them as in "min(x, y) < 0")");
  }
  return test;
}

std::vector<Point> read_vertices(const Config& list, std::size_t axes, Scope& scope) {
  std::vector<Point> vertices;
  for (const Config& item : list.items()) {
    if (!item.is_list() || item.items().size() != axes)
      item.fail(fmt::format("a vertex is a list of {} numbers", axes));
    Point& vertex = vertices.emplace_back();
    for (std::size_t a = 0; const Config& number : item.items())
      vertex[a++] = number.is_number() ? number.number() : scope.number(formula_at(number));
  }
  return vertices;
}

Facets read_polygon(const Config& list, Scope& scope) {
  Facets polygon{.vertices = read_vertices(list, 2, scope)};
  const auto count = static_cast<int>(polygon.vertices.size());
  if (count < 3) list.fail("a polygon needs at least three vertices");
  for (int k = 0; k < count; ++k) polygon.facets.push_back({{k, (k + 1) % count}});
  return polygon;
}

Facets read_listed_facets(const Config& entry, Scope& scope) {
  const std::vector<Config> facets = entry["facets"].items();
  Facets surface{.axes = !facets.empty() && facets[0].items().size() == 2 ? 2U : 3U};
  surface.vertices = read_vertices(entry["vertices"], surface.axes, scope);
  for (const Config& item : facets) {
    if (item.items().size() != surface.axes) item.fail("facets are all segments, or all triangles");
    Facets::Facet& facet = surface.facets.emplace_back();
    for (std::size_t k = 0; const Config& corner : item.items())
      facet.corners.at(k++) = static_cast<int>(corner.integer({0, static_cast<double>(surface.vertices.size()) - 1}));
  }
  for (const auto& [name, members] : entry.member_or("groups", "{}").members()) {
    for (const Config& member : members.items())
      surface.facets[member.integer({0, static_cast<double>(facets.size()) - 1})].group = std::ssize(surface.names);
    surface.names.push_back(name);
  }
  return surface;
}

Facets read_facets(const Config& entry, Scope& scope) {
  entry.allow({"polygon", "mesh", "vertices", "facets", "groups"});
  if (entry.has("mesh")) {
    entry.allow({"mesh"});
    const std::filesystem::path file = entry["mesh"].file();
    return parse_mesh(read_bytes(file), file.string());
  }
  if (entry.has("polygon")) entry.allow({"polygon"});
  const Facets loose = entry.has("polygon") ? read_polygon(entry["polygon"], scope) : read_listed_facets(entry, scope);
  try {
    return welded(loose);
  } catch (const InputError& error) {
    entry.fail(error.what());
  }
}

Json listed(const Facets& surface) {
  Json entry{{"vertices", Json::array()}, {"facets", Json::array()}, {"groups", Json::object()}};
  for (const Point& vertex : surface.vertices)
    entry["vertices"].push_back(std::vector(vertex.begin(), vertex.begin() + surface.axes));
  for (const auto& [corners, group] : surface.facets) {
    if (group >= 0) entry["groups"][surface.names[group]].push_back(entry["facets"].size());
    entry["facets"].push_back(std::vector(corners.begin(), corners.begin() + surface.axes));
  }
  return entry;
}

}  // namespace

NamedRegion read_region(const Config& document, const std::vector<Coordinate>& coordinates, Scope& scope) {
  if (!document.has("region")) return {};
  const Config entries = document["region"];
  if (!entries.is_object()) entries.fail(R"(give each entry a name, as in {"rim": "x^2 + y^2 < 1"})");
  if (coordinates.size() > kMostShapeAxes)
    entries.fail(fmt::format("a region has at most {} coordinates", kMostShapeAxes));
  std::vector<Expr> variables(coordinates.size());
  std::ranges::transform(coordinates, variables.begin(), &Coordinate::variable);

  NamedRegion named;
  Shapes bounds;
  Json description = Json::object();
  for (const auto& [name, entry] : entries.members()) {
    if (name == "box" || name == "boundary")
      entry.fail(quote(name) + " already has a meaning in `at`; choose another name");
    const auto bound = static_cast<int>(bounds.size());
    named.stretches.push_back({name, {bound}});
    if (!entry.is_object()) {
      bounds.push_back(formula_shape(read_inequality(entry, variables, scope), variables));
      description[name] = entry.json();
      continue;
    }
    Facets surface = read_facets(entry, scope);
    if (surface.axes > coordinates.size())
      entry.fail(
          fmt::format("this shape needs {} coordinates, but the domain has {}", surface.axes, coordinates.size()));
    for (int group = 0; const std::string& label : surface.names) named.stretches.push_back({label, {bound, group++}});
    description[name] = listed(surface);
    bounds.push_back(facet_shape(std::move(surface)));
  }
  if (bounds.empty()) return {};
  named.region = std::make_shared<Region>(box_of(coordinates), periodic_axes(coordinates), std::move(bounds));
  named.description = compact_json(description);
  return named;
}

}  // namespace ansatz::detail
