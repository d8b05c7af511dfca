// Formulas of a fit, in the user's units. They have one variable for each feature: a number as it was given, with the
// median for a missing one, and a category as it is encoded.
#pragma once

#include <ansatz/core/expr/graph.h>
#include <ansatz/models/kan/edit/plain_kan.h>
#include <ansatz/trainers/fit/encoding.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// Distinct names of the expression language. One that is a name already, and hides no built-in one, is kept.
std::vector<std::string> formula_names(const std::vector<std::string>& labels);
std::vector<std::string> formula_names(const Encoding& encoding);

/// From a column for each input to a column for each variable.
Columns formula_inputs(const Encoding& encoding, const Columns& x);

/// With each name standing for its value.
std::vector<Expr> read_formulas(const std::vector<std::string>& formulas, const std::vector<std::string>& names,
                                const std::vector<Expr>& values);

Columns evaluate_formulas(const std::vector<std::string>& formulas, const std::vector<std::string>& names,
                          const Columns& inputs);

/// A formula for each output of a KAN on the features, with its constants as they are.
std::vector<std::string> network_formulas(const PlainKan& kan, const Encoding& encoding);

/// The KAN on the features that equals a formula for each target. Throws InputError, without a place.
PlainKan network_of_formulas(const std::vector<std::string>& formulas, const Encoding& encoding);

}  // namespace ansatz::detail
