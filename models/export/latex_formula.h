#pragma once

#include <ansatz/core/expr/print.h>

namespace ansatz::detail {

// Each returns text for math mode.

/// With all the digits that it needs.
std::string latex_number(double value);
/// A Greek letter, a letter with a subscript, or upright text in which nothing is a command.
std::string latex_name(std::string_view name);

/// Every call, and every output of one, must have a label. Shared parts without one are written out.
std::string latex_formula(Expr e, const Labels& labels);

}  // namespace ansatz::detail
