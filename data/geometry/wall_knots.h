// Where a tensor-product mesh should have its lines, to follow the walls of a partition.
#pragma once

#include <ansatz/data/geometry/partition.h>

namespace ansatz::detail {

/// For each axis, in increasing order: the given knots, the walls that are flat across the axis, the corners in the
/// plane, and as many more as make each wall a graph in each cell. The box's ends are among them.
Columns wall_knots(const Partition& partition, Columns knots);

}  // namespace ansatz::detail
