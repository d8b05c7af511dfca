#pragma once

#include <ansatz/core/expr/graph.h>

#include <map>
#include <string>

namespace ansatz::detail {

/// Names to print in place of some sub-expressions.
using Labels = std::map<Expr, std::string>;

/// The formula of an expression, with no more brackets than it needs and numbers that read back exactly.
/// Shared parts are written out, which can take very long, so the text ends in "..." after about `longest` bytes.
std::string to_text(Expr e, const Labels& labels = {}, std::size_t longest = 100'000);

}  // namespace ansatz::detail
