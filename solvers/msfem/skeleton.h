// The two meshes. The skeleton is the fine nodes on the lines between elements, less those on a Dirichlet side.
// All other nodes, the ones on Neumann and Robin sides too, are condensed into their element.
#pragma once

#include <ansatz/solvers/linalg/dissection.h>
#include <ansatz/solvers/msfem.h>

#include <functional>
#include <memory>

namespace ansatz::detail {

struct Skeleton {
  struct Element {
    /// Of its first fine node.
    int x = 0;
    int y = 0;
    /// Its unknowns are its own fine nodes, row by row, and its leaves the cells.
    std::shared_ptr<const Dissection> plan;
    /// The own nodes that lie on the skeleton, and their numbers there.
    std::vector<int> kept;
    std::vector<int> nodes;
    std::vector<int> edges;
  };

  struct Edge {
    /// From end to end; -1 for an end on a Dirichlet side.
    std::vector<int> nodes;
    std::array<int, 2> elements{};
    /// The elements that touch it.
    std::vector<int> patch;
    /// The skeleton's nodes strictly within the patch.
    std::vector<int> inner;

    [[nodiscard]] int interior() const { return static_cast<int>(nodes.size()) - 2; }
  };

  Skeleton(const msfem::Mesh& grids, const std::array<bool, 4>& dirichlet_sides);

  [[nodiscard]] bool is_fixed(int x, int y) const;
  [[nodiscard]] Eigen::Index fine_node(int x, int y) const { return Eigen::Index{y} * (mesh.fine[0] + 1) + x; }
  [[nodiscard]] Eigen::Index fine_cell(int x, int y) const { return Eigen::Index{y} * mesh.fine[0] + x; }

  msfem::Mesh mesh;
  std::array<bool, 4> dirichlet;
  /// An element's cells along x and y.
  int width;
  int height;
  int size = 0;
  std::vector<Element> elements;
  std::vector<Edge> edges;
};

/// The plan for a rectangle of cells. `role(x, y)` is negative for a node that is fixed, and positive for one to keep.
std::shared_ptr<const Dissection> plan_cells(int width, int height, const std::function<int(int, int)>& role);

}  // namespace ansatz::detail
