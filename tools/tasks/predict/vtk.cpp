#include <ansatz/tools/tasks/predict/vtk.h>

#include <ansatz/core/error.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cctype>

namespace ansatz::detail {
namespace {

// By the number of axes: the cells along a side, and VTK's numbers for a line, a quadrangle and a hexahedron.
constexpr std::array kVtkCells{1000, 200, 40};
constexpr std::array kVtkTypes{3, 9, 12};
// The corners of each in VTK's order, with a bit for each axis.
constexpr std::array kCornerOrder{0, 1, 3, 2, 4, 5, 7, 6};
// They bring a corner to within a billionth of a cell of the boundary.
constexpr int kCornerHalvings = 30;

struct Grid {
  Columns points;
  /// For each point, the centre of a cell that it belongs to.
  Columns centres;
  std::vector<std::vector<std::size_t>> cells;
};

Grid grid_of(const Box& box, const Region* region) {
  const int side = kVtkCells.at(box.size() - 1);
  const Columns centres = grid_points(box, side);
  const std::vector<bool> inside =
      region != nullptr ? region->contains(centres, 0) : std::vector(centres[0].size(), true);
  Grid grid{Columns(box.size()), Columns(box.size()), {}};
  std::map<Point, std::size_t> numbers;
  for (std::size_t k = 0; k < inside.size(); ++k) {
    if (!inside[k]) continue;
    std::vector<std::size_t>& cell = grid.cells.emplace_back();
    for (const int corner : std::span(kCornerOrder).first(std::size_t{1} << box.size())) {
      Point point{};
      for (std::size_t a = 0, rest = k; a < box.size(); ++a, rest /= side)
        point[a] = box[a].evenly(static_cast<double>(rest % side + (corner >> a & 1)) / side);
      const auto [entry, is_new] = numbers.try_emplace(point, numbers.size());
      cell.push_back(entry->second);
      if (!is_new) continue;
      append(grid.points, point);
      append(grid.centres, point_at(centres, k, box.size()));
    }
  }
  return grid;
}

void move_inside(Grid& grid, const Region& region) {
  std::vector<std::size_t> outer;
  std::array<Columns, 2> ends{Columns(grid.points.size()), Columns(grid.points.size())};
  for (std::size_t k = 0; const bool inside : region.contains(grid.points)) {
    if (!inside) {
      outer.push_back(k);
      append(ends[0], slice(grid.points, static_cast<std::int64_t>(k), 1));
      append(ends[1], slice(grid.centres, static_cast<std::int64_t>(k), 1));
    }
    ++k;
  }
  for (int round = 0; round < kCornerHalvings; ++round) {
    Columns middles = ends[0];
    for (std::size_t a = 0; a < middles.size(); ++a)
      std::ranges::transform(middles[a], ends[1][a], middles[a].begin(),
                             [](double p, double q) { return (p + q) / 2; });
    const std::vector<bool> inside = region.contains(middles, 0);
    for (std::size_t a = 0; a < middles.size(); ++a) {
      for (std::size_t k = 0; k < outer.size(); ++k) {
        ends[inside[k] ? 1 : 0][a][k] = middles[a][k];
        grid.points[a][outer[k]] = ends[1][a][k];
      }
    }
  }
}

// VTK reads a name up to the next blank, and decodes these.
std::string encoded(const std::string& name) {
  std::string text;
  for (const unsigned char c : name)
    text += std::isgraph(c) != 0 && c != '%' ? std::string(1, c) : fmt::format("%{:02X}", c);
  return text;
}

}  // namespace

std::string to_vtk(const SavedPinn& pinn, const std::vector<std::string>& formulas) {
  Ansatz& ansatz = pinn.model->ansatz();
  const Box box = core_of(ansatz.box());
  if (box.size() > kVtkCells.size())
    throw InputError(
        fmt::format("a VTK file has at most three coordinates, but this model has {}; use `predict`", box.size()));
  Grid grid = grid_of(box, ansatz.region());
  if (ansatz.region() != nullptr) move_inside(grid, *ansatz.region());
  std::vector<Expr> columns(formulas.size());
  std::ranges::transform(formulas, columns.begin(),
                         [&](const std::string& text) { return ansatz.expand(ansatz.scope().expression({text, ""})); });
  const Columns values = pinn.model->evaluate(Program(ansatz, columns), pinn.x, grid.points);

  const std::size_t points = grid.points[0].size();
  std::string text =
      fmt::format("# vtk DataFile Version 3.0\nansatz\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n", points);
  for (std::size_t k = 0; k < points; ++k) {
    const Point point = point_at(grid.points, k, box.size());
    text += fmt::format("{} {} {}\n", point[0], point[1], point[2]);
  }
  const std::size_t corners = std::size_t{1} << box.size();
  text += fmt::format("CELLS {} {}\n", grid.cells.size(), grid.cells.size() * (corners + 1));
  for (const std::vector<std::size_t>& cell : grid.cells) text += fmt::format("{} {}\n", corners, fmt::join(cell, " "));
  text += fmt::format("CELL_TYPES {}\n", grid.cells.size());
  for (std::size_t k = 0; k < grid.cells.size(); ++k) text += fmt::format("{}\n", kVtkTypes.at(box.size() - 1));
  text += fmt::format("POINT_DATA {}\nFIELD fields {}\n", points, formulas.size());
  for (std::size_t k = 0; k < formulas.size(); ++k)
    text += fmt::format("{} 1 {} double\n{}\n", encoded(formulas[k]), points, fmt::join(values[k], "\n"));
  return text;
}

}  // namespace ansatz::detail
