// Units decide how large a residual looks: u_xx is a million times smaller on [0, 1000] than on [0, 1], and would be
// ignored beside a condition on u. The default weight undoes that.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>

namespace ansatz::detail {

/// The size of the terms of an expression in the fields' symbols, if each field varies by its amplitude across the core
/// of the domain.
double natural_size(Expr equation, Ansatz& ansatz, const std::map<std::string, double>& amplitudes);

/// One over the square of that size, with each field's `scale` as its amplitude. It is a power of 100, and it is 1 if
/// the size is within a factor of 30 of 1, or if the user wrote one of the fields.
double natural_weight(Expr equation, Ansatz& ansatz);

}  // namespace ansatz::detail
