// Some unknown functions on one tensor-product mesh, and the numbers of their coefficients in a vector x.
#pragma once

#include <ansatz/solvers/linalg/dissection.h>
#include <ansatz/trainers/pinn/mesh/axis_map.h>

#include <memory>
#include <span>
#include <vector>

namespace ansatz::detail {

/// Along which axes a function varies. A learned parameter varies along none.
using Extent = std::vector<bool>;

class Mesh {
 public:
  /// If the problem is `nonlocal`, the plan has one leaf for all cells.
  Mesh(MeshAxes axes, std::vector<Extent> extents, bool nonlocal);

  [[nodiscard]] const MeshAxes& axes() const { return axes_; }
  [[nodiscard]] const std::vector<Extent>& extents() const { return extents_; }
  [[nodiscard]] int functions() const { return static_cast<int>(extents_.size()); }
  /// Of x.
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const std::shared_ptr<const Dissection>& plan() const { return plan_; }

  /// The first axis varies fastest among them.
  [[nodiscard]] int cells() const { return static_cast<int>(unknowns_.size()); }
  /// The places in x of a cell's coefficients: a row-major tensor for each function in turn, with -1 for those left
  /// out.
  [[nodiscard]] const std::vector<int>& unknowns(int cell) const { return unknowns_[cell]; }
  /// Where a function's tensor starts among those. One past the last function is their number.
  [[nodiscard]] int offset(int cell, int function) const { return offsets_[cell * (functions() + 1) + function]; }
  /// The part of a list that belongs to one function, if the list is in the order of the cell's unknowns.
  [[nodiscard]] std::span<const int> part_of(const std::vector<int>& list, int cell, int function) const {
    return std::span(list).subspan(offset(cell, function), offset(cell, function + 1) - offset(cell, function));
  }
  /// The place in x of a function that is a number.
  [[nodiscard]] int place_of_number(int function) const { return numbers_[function][0]; }

  /// The mean square of each basis function, over the square of its function's size.
  [[nodiscard]] Vector<double> masses(std::span<const double> sizes) const;

  /// The Legendre coefficients of each function.
  [[nodiscard]] std::vector<Coefficients> legendre(const Vector<double>& x) const;
  /// Functions with those coefficients on other axes, as near as this mesh holds them.
  [[nodiscard]] Vector<double> take(const MeshAxes& axes, std::vector<Coefficients> legendre) const;

 private:
  [[nodiscard]] std::vector<Index> shape_of(int function) const;
  void number_coefficients(int function);
  void list_unknowns(const std::vector<int>& counts);

  MeshAxes axes_;
  std::vector<Extent> extents_;
  int size_ = 0;
  /// For each function, the place in x of each entry of its tensor. A period's two ends have the same places.
  std::vector<std::vector<int>> numbers_;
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
