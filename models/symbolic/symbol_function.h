// The f of a symbolic edge c f(a x + b): any formula of x alone.
#pragma once

#include <ansatz/core/expr/tape.h>

#include <span>
#include <string>
#include <vector>

namespace ansatz::detail {

/// f at an argument, in the argument's graph. Throws InputError unless `function` is a formula of x.
Expr apply_function(const std::string& function, Expr argument);

/// From x to f, f', and so on up to this order.
Tape function_tape(const std::string& function, int order);

std::vector<double> function_values(const std::string& function, std::span<const double> x);
/// The first output of a runner whose only input is x.
void run_function(TapeRunner& runner, std::span<const double> x, std::vector<double>& values);

}  // namespace ansatz::detail
