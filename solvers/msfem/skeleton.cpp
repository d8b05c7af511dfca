#include <ansatz/solvers/msfem/skeleton.h>

#include <algorithm>
#include <map>

namespace ansatz::detail {
namespace {

// Below this many cells, the work of a front is less than that of managing it.
constexpr int kTile = 16;

// `numbers` has each fine node's place on the skeleton, or -1.
void add_elements(Skeleton& s, const std::vector<int>& numbers) {
  std::map<std::array<bool, 4>, std::shared_ptr<const Dissection>> plans;
  for (int y = 0; y < s.mesh.fine[1]; y += s.height) {
    for (int x = 0; x < s.mesh.fine[0]; x += s.width) {
      auto& plan = plans[{x == 0, x + s.width == s.mesh.fine[0], y == 0, y + s.height == s.mesh.fine[1]}];
      const auto role = [&](int i, int j) {
        return s.is_fixed(x + i, y + j) ? -1 : (numbers[s.fine_node(x + i, y + j)] < 0 ? 0 : 1);
      };
      if (!plan) plan = plan_cells(s.width, s.height, role);
      const Dissection::Front& root = plan->fronts().back();
      Skeleton::Element& element = s.elements.emplace_back(
          Skeleton::Element{x, y, plan, {root.unknowns.begin() + root.inner, root.unknowns.end()}, {}, {}});
      for (const int own : element.kept)
        element.nodes.push_back(numbers[s.fine_node(x + own % (s.width + 1), y + own / (s.width + 1))]);
    }
  }
}

// The edge on the left of the element (column, row), or below it.
void add_edge(Skeleton& s, const std::vector<int>& numbers, const std::vector<int>& sharers, int column, int row,
              bool upright) {
  const auto [columns, rows] = s.mesh.coarse;
  Skeleton::Edge edge{.elements = {row * columns + column - (upright ? 1 : columns), row * columns + column}};
  for (int k = 0; k <= (upright ? s.height : s.width); ++k)
    edge.nodes.push_back(
        numbers[s.fine_node(column * s.width + (upright ? 0 : k), row * s.height + (upright ? k : 0))]);
  std::vector<int> all;
  for (int j = std::max(row - 1, 0); j <= std::min(row + (upright ? 1 : 0), rows - 1); ++j) {
    for (int i = std::max(column - 1, 0); i <= std::min(column + (upright ? 0 : 1), columns - 1); ++i) {
      const std::vector<int>& nodes = s.elements[edge.patch.emplace_back(j * columns + i)].nodes;
      all.insert(all.end(), nodes.begin(), nodes.end());
      std::ranges::inplace_merge(all, all.end() - std::ssize(nodes));
    }
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    const std::size_t last = k + sharers[all[k]] - 1;
    if (last < all.size() && all[last] == all[k]) edge.inner.push_back(all[k]);
  }
  for (const int element : edge.elements) s.elements[element].edges.push_back(static_cast<int>(s.edges.size()));
  s.edges.push_back(std::move(edge));
}

}  // namespace

std::shared_ptr<const Dissection> plan_cells(int width, int height, const std::function<int(int, int)>& role) {
  std::vector<bool> kept;
  for (int y = 0; y <= height; ++y) {
    for (int x = 0; x <= width; ++x) kept.push_back(role(x, y) > 0);
  }
  const auto node = [&](int x, int y) { return role(x, y) < 0 ? -1 : y * (width + 1) + x; };
  std::vector<std::vector<int>> cells;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) cells.push_back({node(x, y), node(x + 1, y), node(x, y + 1), node(x + 1, y + 1)});
  }
  return std::make_shared<Dissection>(std::vector{width, height}, cells, kept, kTile);
}

Skeleton::Skeleton(const msfem::Mesh& grids, const std::array<bool, 4>& dirichlet_sides)
    : mesh(grids),
      dirichlet(dirichlet_sides),
      width(mesh.fine[0] / mesh.coarse[0]),
      height(mesh.fine[1] / mesh.coarse[1]) {
  std::vector<int> numbers(mesh.nodes(), -1);
  std::vector<int> sharers;
  for (int y = 0; y <= mesh.fine[1]; ++y) {
    for (int x = 0; x <= mesh.fine[0]; ++x) {
      const int count =
          (x % width == 0 && x % mesh.fine[0] != 0 ? 2 : 1) * (y % height == 0 && y % mesh.fine[1] != 0 ? 2 : 1);
      if (count == 1 || is_fixed(x, y)) continue;
      numbers[fine_node(x, y)] = size++;
      sharers.push_back(count);
    }
  }
  add_elements(*this, numbers);
  for (int row = 0; row < mesh.coarse[1]; ++row) {
    for (int column = 0; column < mesh.coarse[0]; ++column) {
      if (column > 0) add_edge(*this, numbers, sharers, column, row, true);
      if (row > 0) add_edge(*this, numbers, sharers, column, row, false);
    }
  }
}

bool Skeleton::is_fixed(int x, int y) const {
  return (x == 0 && dirichlet[0]) || (x == mesh.fine[0] && dirichlet[1]) || (y == 0 && dirichlet[2]) ||
         (y == mesh.fine[1] && dirichlet[3]);
}

}  // namespace ansatz::detail
