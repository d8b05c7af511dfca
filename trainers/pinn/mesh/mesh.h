// Some unknown functions on one tensor-product mesh, and the numbers of their coefficients in a vector x.
//
// Where walls cut through the mesh, a function may have a *copy* for each piece. A copy keeps just the coefficients of
// the cells that its piece reaches. Those that it shares with the next cell still give its low derivatives on their
// common side, so a condition on a wall there needs only one of the two cells.
#pragma once

#include <ansatz/solvers/linalg/dissection.h>
#include <ansatz/trainers/pinn/mesh/axis_map.h>
#include <ansatz/trainers/pinn/mesh/mesh_cuts.h>

#include <memory>
#include <span>
#include <vector>

namespace ansatz::detail {

/// Along which axes a function varies. A learned parameter varies along none.
using Extent = std::vector<bool>;

class Mesh {
 public:
  /// If the problem is `nonlocal`, the plan has one leaf for all cells. With cuts, `split` says which functions have a
  /// copy for each piece.
  Mesh(MeshAxes axes, std::vector<Extent> extents, bool nonlocal, std::shared_ptr<const MeshCuts> cuts = nullptr,
       const std::vector<bool>& split = {});

  [[nodiscard]] const MeshAxes& axes() const { return axes_; }
  [[nodiscard]] const std::vector<Extent>& extents() const { return extents_; }
  /// Null if the functions fill the box.
  [[nodiscard]] const MeshCuts* cuts() const { return cuts_.get(); }
  [[nodiscard]] int copies() const { return static_cast<int>(copies_.size()); }
  [[nodiscard]] int function_of(int copy) const { return copies_[copy].function; }
  [[nodiscard]] int copy_of(int function, int piece) const {
    return first_copies_[function] + (copies_[first_copies_[function]].piece < 0 ? 0 : piece);
  }
  /// Of x.
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const std::shared_ptr<const Dissection>& plan() const { return plan_; }

  /// The first axis varies fastest among them.
  [[nodiscard]] int cells() const { return static_cast<int>(unknowns_.size()); }
  /// The places in x of a cell's coefficients: a row-major tensor for each copy that has any there, with -1 for those
  /// left out.
  [[nodiscard]] const std::vector<int>& unknowns(int cell) const { return unknowns_[cell]; }
  /// Where a copy's tensor starts among those. One past the last copy is their number.
  [[nodiscard]] int offset(int cell, int copy) const { return offsets_[cell * (copies() + 1) + copy]; }
  [[nodiscard]] bool has(int cell, int copy) const { return offset(cell, copy) < offset(cell, copy + 1); }
  /// The part of a list that belongs to one copy, if the list is in the order of the cell's unknowns.
  [[nodiscard]] std::span<const int> part_of(const std::vector<int>& list, int cell, int copy) const {
    return std::span(list).subspan(offset(cell, copy), offset(cell, copy + 1) - offset(cell, copy));
  }

  /// The mean square of each basis function, over the square of its function's size.
  [[nodiscard]] Vector<double> masses(std::span<const double> sizes) const;

  /// A coefficient that belongs to cut cells alone. What lies beyond the wall may be all that it changes.
  struct Loose {
    int place;
    /// As a share of its cell's.
    double degree;
  };
  [[nodiscard]] const std::vector<Loose>& loose() const { return loose_; }

  /// The Legendre coefficients of each copy.
  [[nodiscard]] std::vector<Coefficients> legendre(const Vector<double>& x) const;
  /// The same, with zeros in the cells that its piece does not reach.
  [[nodiscard]] std::vector<Coefficients> legendre_within(const Vector<double>& x) const;
  /// Functions with those coefficients on other axes, as near as this mesh holds them.
  [[nodiscard]] Vector<double> take(const MeshAxes& axes, std::vector<Coefficients> legendre) const;
  /// A function that is 1 everywhere, beside others that are 0.
  [[nodiscard]] Vector<double> unit(int function) const;

 private:
  struct Copy {
    int function;
    /// Negative for all.
    int piece;
    /// The place in x of each entry of its tensor. A period's two ends have the same places.
    std::vector<int> numbers{};
  };

  [[nodiscard]] bool reaches(const Copy& copy, int cell) const;
  /// The entries of a function's tensor that belong to a cell, in the solver's basis or in Legendre's.
  [[nodiscard]] std::vector<int> entries_of(int function, int cell, bool in_legendre) const;
  void number_coefficients(Copy& copy);
  void list_unknowns();

  MeshAxes axes_;
  std::vector<Extent> extents_;
  std::shared_ptr<const MeshCuts> cuts_;
  /// By axis, as AxisMesh::starts gives them for the two bases.
  std::array<std::vector<std::vector<int>>, 2> starts_;
  int size_ = 0;
  std::vector<Copy> copies_;
  std::vector<int> first_copies_;
  std::vector<Loose> loose_;
  std::vector<std::vector<int>> unknowns_;
  std::vector<int> offsets_;
  std::shared_ptr<const Dissection> plan_;
};

/// An upper bound of a mesh's size, known before it is made.
double most_unknowns(const MeshAxes& axes, const std::vector<Extent>& extents);

struct MeshFunctions {
  std::shared_ptr<const Mesh> mesh;
  Vector<double> x;

  [[nodiscard]] MeshFunctions on(std::shared_ptr<const Mesh> other) const {
    Vector<double> moved = other->take(mesh->axes(), mesh->legendre(x));
    return {std::move(other), std::move(moved)};
  }
};

}  // namespace ansatz::detail
