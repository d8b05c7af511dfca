// Which of a problem's switches become walls, with a spline of its own on each side.
#pragma once

#include <ansatz/trainers/pinn/pose/interfaces.h>

#include <memory>

namespace ansatz::detail {

struct Walls {
  /// Null if there is neither a region nor any such switch.
  std::shared_ptr<const Partition> partition;
  /// In the order of the partition's switches.
  std::vector<Expr> steps;
  /// For each axis, whether any of them depends on it.
  std::vector<bool> divide;
};

/// Interfaces do, and so do curved switches, which no knot can follow. A knot leaves all functions equally smooth, so
/// straight switches do too along an axis on which the functions differ in order: one that `is_mixed`. Adds the knots
/// that the walls need.
Walls find_walls(const Term& domain, Ansatz& ansatz, const std::vector<bool>& is_mixed, Columns& knots);

}  // namespace ansatz::detail
