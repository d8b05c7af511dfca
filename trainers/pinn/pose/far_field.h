// On an infinite domain an equation's terms grow or decay like a power of the distance. Dividing by that power makes
// the residual relative, so that y = 1e12 counts as much as y = 1.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>
#include <ansatz/trainers/problem/terms.h>

namespace ansatz::detail {

/// The factor rho^-d for an equation in the fields' symbols, where rho^d is the size of its largest term if each field
/// has its stated growth (0 if none is stated). It is 1 on a finite domain, and for fields that the user wrote.
Expr far_field_factor(Expr equation, Ansatz& ansatz);

/// A field whose k-th derivative is given at infinity, and is not zero, grows like the k-th power; and an
/// eigenfunction with a norm over an infinite interval decays. Writes that into the
/// document for a field without a `growth`, and returns whether there was one.
bool add_implied_growth(const Config& document, const std::vector<Term>& terms, Ansatz& ansatz);

}  // namespace ansatz::detail
