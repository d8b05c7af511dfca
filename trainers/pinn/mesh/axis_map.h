// Changes of basis, which act on one axis of a tensor of coefficients at a time. All pass through the Legendre
// coefficients of each cell, in which a function need not be continuous.
#pragma once

#include <ansatz/models/spline_options.h>
#include <ansatz/solvers/linalg/matrix.h>
#include <ansatz/trainers/pinn/mesh/axis_mesh.h>

#include <vector>

namespace ansatz::detail {

/// Row-major. Along an axis on which the function does not depend, the size is one.
struct Coefficients {
  std::vector<Index> shape;
  Vector<double> values;

  [[nodiscard]] Index before(std::size_t axis) const;
  [[nodiscard]] Index after(std::size_t axis) const { return values.size() / before(axis + 1); }
};

/// A matrix of a few dense blocks.
struct AxisMap {
  struct Block {
    Index row;
    Index column;
    Dense<double> matrix;
  };

  Index rows = 0;
  std::vector<Block> blocks;

  /// Leaves an axis of size one as it is.
  [[nodiscard]] Coefficients along(std::size_t axis, const Coefficients& tensor) const;
};

/// From the solver's basis, with the functions at a period's two ends kept apart.
AxisMap to_legendre(const AxisMesh& mesh);

/// The best fit in each of the other cells.
AxisMap reprojection(const AxisMesh& from, const AxisMesh& to);

/// To the solver's basis, for a function that has the smoothness of `to`. It is met at the breaks, and fitted between.
AxisMap to_cell_basis(const AxisMesh& from, const AxisMesh& to);

/// To a single cell that adjoins a single one: the Taylor polynomial, with so many terms, at the break between them.
AxisMap continuation(const AxisMesh& from, const AxisMesh& to, int terms);

/// The B-splines that hold every continuous function on the mesh, and the map to their coefficients.
SplineAxis spline_axis(const AxisMesh& mesh, SplineEnds ends);
AxisMap to_b_splines(const AxisMesh& mesh);

}  // namespace ansatz::detail
