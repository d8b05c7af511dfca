#pragma once

#include <ansatz/trainers/pinn/pose/terms.h>

namespace ansatz::detail {

/// Reads a condition {"data": table}. The table has a column for each coordinate, and every other column is an
/// observation of what its name says (`u`, `u_x`), unless `columns` maps formulas to columns. Empty cells are skipped.
Term read_observations(const Config& condition, Ansatz& ansatz, std::optional<Expr> weight);

}  // namespace ansatz::detail
