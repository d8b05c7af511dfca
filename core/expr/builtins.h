// The names that every formula knows: `pi`, the operations written as functions, their other spellings, and
// functions made of them.
#pragma once

#include <ansatz/core/expr/graph.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

std::optional<double> builtin_constant(std::string_view name);

/// Nothing if the name is no built-in function. Throws InputError, without a place, for wrong arguments.
std::optional<Expr> call_builtin(std::string_view name, const std::vector<Expr>& arguments);

std::vector<std::string> builtin_function_names();

/// Throws InputError, without a place, unless the counts agree.
void require_arguments(std::string_view function, std::size_t wanted, std::size_t given);

}  // namespace ansatz::detail
