// A spline is differentiated by its own arguments, so the chain rule is written out around its calls.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/trainers/pinn/pose/ansatz.h>

#include <vector>

namespace ansatz::detail {

/// Whether this is an output of a spline network.
bool is_spline_output(Expr e, const Ansatz& ansatz);

/// The same expressions, in which no spline's output is differentiated by a coordinate.
std::vector<Expr> by_own_arguments(std::vector<Expr> roots, const Ansatz& ansatz);

/// Of a spline's output among those: how often it is differentiated by each argument.
std::vector<int> argument_orders(Expr output);

/// The range of each argument over the domain, as NetworkDefaults takes it. Empty if one depends on a network.
std::vector<SplineAxis> argument_ranges(const std::vector<std::vector<Expr>>& calls, Problem& problem);

/// For each coordinate, the edges of strata in its stretched form, such that a point in each determines the splines
/// that the expressions call. Empty unless every network is a spline whose arguments each depend on one coordinate.
Columns spline_strata(const std::vector<Expr>& roots, Ansatz& ansatz);

}  // namespace ansatz::detail
