#pragma once

#include <ansatz/trainers/problem/problem.h>

#include <map>
#include <string>

namespace ansatz::detail {

/// How much each symbol varies across the core of the domain, by name.
using Amplitudes = std::map<std::string, double>;

/// The size that the terms of an expression in symbols have at those amplitudes, whether or not they cancel.
double natural_size(Expr equation, Problem& problem, const Amplitudes& amplitudes);

/// Learned coefficients could erase an equation such as m u_tt + k u = 0 by shrinking together, unless it is divided by
/// this: the size of its terms as a function of the learned parameters, which is 1 at the start. It is 1 throughout
/// for an equation that they cannot erase.
Expr size_in_parameters(Expr equation, Problem& problem);

}  // namespace ansatz::detail
