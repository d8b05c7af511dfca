// Units decide how large a residual looks: u_xx is a million times smaller on [0, 1000] than on [0, 1], and would be
// ignored beside a condition on u. The default weight undoes that.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>

namespace ansatz::detail {

/// One over the square of the equation's `natural_size`, with each field's `scale` as its amplitude. It is a power of
/// 100, and it is 1 if the size is within a factor of 30 of 1, or if the user wrote one of the fields.
double natural_weight(Expr equation, Ansatz& ansatz);

}  // namespace ansatz::detail
