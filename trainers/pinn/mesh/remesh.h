// Choosing the next mesh from the last solution.
//
// Along each axis, a cell's Legendre coefficients tell how well it is resolved. The last two are its tail. Where they
// fall fast, a higher degree is cheapest; where they do not, the cell is split, unevenly if the trouble sits at one
// end. Cells with nothing to resolve lose degrees, and merge.
#pragma once

#include <ansatz/trainers/pinn/mesh/mesh.h>

#include <array>
#include <span>

namespace ansatz::detail {

/// The degree with which a cell starts.
int first_degree(std::size_t axes, int shared);

/// The largest tail of any cell, relative to the size of its function. Cells that are small along the other axes count
/// less.
double largest_tail(const MeshFunctions& functions, std::span<const double> sizes);

struct AxisTail {
  double tail = 0;
  /// The most coefficients that any cell has above the tolerance, up to its last one that is.
  int terms = 0;
};
/// The same for each axis.
std::vector<AxisTail> axis_tails(const MeshFunctions& functions, std::span<const double> sizes, double tolerance);

/// A mesh on which the tails should fall to `tolerance`. It may drop what is below `negligible`.
MeshAxes adapted(const MeshFunctions& functions, std::span<const double> sizes, double tolerance, double negligible);

/// A mesh that holds every function of this one, and more in each cell.
MeshAxes enriched(MeshAxes axes);

/// With cells that shrink geometrically towards the left or the right end, or both.
AxisMesh graded(AxisMesh axis, std::array<bool, 2> ends);

/// With no cell much wider than its neighbour, so that what spreads from a thin one finds cells of its own width.
AxisMesh balanced(AxisMesh axis);

/// Whether the cells shrink towards an end.
bool is_graded(const AxisMesh& axis);

/// The mesh `next`, which came from `last`, with smaller cells at a point of the chart, if that is next to a corner:
/// along each axis, to an end of the mesh or to a pinned break.
MeshAxes graded_at_corner(MeshAxes next, const MeshAxes& last, std::span<const double> point);

/// The coarsest that holds all functions of both.
AxisMesh united(const AxisMesh& a, const AxisMesh& b);

/// With a break at s that stays, unless s is outside or all but on one.
AxisMesh pinned_at(AxisMesh axis, double s);

}  // namespace ansatz::detail
