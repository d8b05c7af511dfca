// Prior knowledge: a KAN that equals a formula, and room in it to learn more.
#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/models/kan_edit_options.h>

#include <vector>

namespace ansatz::detail {

/// A KAN of symbolic edges with one output for each formula, and one input for each variable. Its knots are blank.
/// Throws InputError for an operation that no KAN can hold.
PlainKan compile_to_kan(const std::vector<Expr>& formulas, const std::vector<Expr>& variables);

// Each keeps the function, and leaves the new parts able to learn.

/// Adds nodes to a hidden column, with splines from all nodes before and to all after.
void widen(PlainKan& kan, int column, const KanNodes& added, const Columns& samples, const GrowthOptions& options);
/// Appends a layer of splines that start as the identity.
void deepen(PlainKan& kan, const Columns& samples, const GrowthOptions& options);
/// Gives a spline of zero to every edge that has none.
void add_splines(PlainKan& kan, const Columns& samples, const GrowthOptions& options);

}  // namespace ansatz::detail
