// Points in the cells of a mesh, with the derivatives of its basis functions by the coordinates.
#pragma once

#include <ansatz/trainers/pinn/mesh/mesh.h>
#include <ansatz/trainers/pinn/mesh/sum_factorization.h>
#include <ansatz/trainers/pinn/pose/chart.h>

#include <deque>
#include <map>
#include <tuple>

namespace ansatz::detail {

/// Values of one coordinate, all in one cell.
struct AxisSites {
  int cell = 0;
  std::vector<double> x;
  /// Of a quadrature that is even in the stretched coordinate, and adds up to one over all cells.
  std::vector<double> weights;
  /// The cell's share of the interval, in which a far field counts less.
  double share = 1;
  /// By order.
  std::vector<BasisTable> tables;
  /// For a function that does not vary along the axis.
  BasisTable constant;
};

/// Consecutive points of a set that lie in one cell: a grid, or scattered ones.
struct Patch {
  int cell = 0;
  std::vector<const AxisSites*> axes;
  bool scattered = false;
  Index first = 0;
  Index count = 0;
  /// The product of its axes' shares; less in a cut cell.
  double share = 1;
  /// The piece, and on a wall the one beyond.
  std::array<int, 2> pieces{};

  [[nodiscard]] PatchBasis basis(const Extent& extent, const std::vector<int>& orders) const;
};

struct PointSet {
  /// In the order of their cells.
  std::vector<Patch> patches;
  /// The coordinates, and whatever came with scattered points.
  Columns columns;
  /// They add up to one.
  std::vector<double> weights;
  /// The share of the box that the points stand for.
  double measure = 1;
  /// For each scattered point, its position among those that were given.
  std::vector<Index> sources;

  [[nodiscard]] Index size() const { return std::ssize(weights); }
  [[nodiscard]] std::span<const Patch> patches_in(int cell) const;
};

/// Makes point sets, and must outlive them. Grids share their tables along the axes on which they agree.
class Sites {
 public:
  /// `orders` are the highest derivatives along each axis. An `exact` quadrature has half as many points again, for
  /// integrals that are more than the norm of a residual.
  Sites(const Mesh& mesh, const std::vector<Chart>& charts, const std::vector<int>& orders, bool exact);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }

  /// Gauss points in each cell. With `least`, they are spread evenly, and each side of the box has at least so many;
  /// but cut cells keep theirs.
  PointSet grid(const Box& box, const std::vector<int>& least = {});
  /// The normal's components follow the coordinates. Between pieces, each switch's inner and outer side come next.
  PointSet walls(const Stretch& stretch);
  /// The coordinates come first among the columns.
  PointSet scattered(const Columns& columns);

 private:
  const std::vector<const AxisSites*>& along(std::size_t axis, const Interval& side, int least);
  [[nodiscard]] std::vector<int> gauss_counts(int cell) const;
  [[nodiscard]] int gauss_count(std::size_t axis, int cell) const;
  void append_cut(PointSet& set, const Patch& patch, const Box& box, const MeshCuts::Cell& cut);
  void append_scattered(PointSet& set, Patch patch, const Columns& columns, const std::vector<double>& weights);
  const AxisSites* tabulate(std::size_t axis, AxisSites sites);

  const Mesh& mesh_;
  const std::vector<Chart>& charts_;
  std::vector<int> orders_;
  bool exact_;
  std::vector<Tape> chain_rules_;
  std::deque<AxisSites> sites_;
  std::map<std::tuple<std::size_t, double, double, int>, std::vector<const AxisSites*>> by_side_;
};

}  // namespace ansatz::detail
