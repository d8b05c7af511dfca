// On an infinite domain an equation's terms grow or decay like a power of the distance. Dividing by that power makes
// the residual relative, so that y = 1e12 counts as much as y = 1.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>

namespace ansatz::detail {

/// The factor rho^-d for an equation in the fields' symbols, where rho^d is the size of its largest term if each field
/// has its stated growth (0 if none is stated). It is 1 on a finite domain, and for fields that the user wrote.
Expr far_field_factor(Expr equation, Ansatz& ansatz);

}  // namespace ansatz::detail
