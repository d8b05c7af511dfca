// Mistakes in a problem that show only when its formulas are evaluated. Each throws InputError.
#pragma once

#include <ansatz/trainers/pinn/model.h>
#include <ansatz/trainers/pinn/sampling.h>

#include <span>

namespace ansatz::detail {

/// Names the innermost sub-expression that is infinite or NaN, and the point.
void require_finite(const Term& term, const Columns& points, const PinnModel& model, std::span<const double> x);

/// The user's own formula for a field must be periodic where the domain is.
void require_periodic(const PinnModel& model, std::span<const double> x);

}  // namespace ansatz::detail
