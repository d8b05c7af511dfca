#pragma once

#include <ansatz/trainers/problem/problem.h>

#include <map>
#include <string>

namespace ansatz::detail {

/// How much each symbol varies across the core of the domain, by name.
using Amplitudes = std::map<std::string, double>;

/// The size that the terms of an expression in symbols have at those amplitudes, whether or not they cancel.
double natural_size(Expr equation, Problem& problem, const Amplitudes& amplitudes);

}  // namespace ansatz::detail
