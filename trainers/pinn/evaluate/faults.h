// Mistakes in a problem that show only when its parts are put together. Each throws InputError.
#pragma once

#include <ansatz/core/error.h>
#include <ansatz/trainers/pinn/evaluate/model.h>
#include <ansatz/trainers/pinn/pose/sampling.h>

#include <span>

namespace ansatz::detail {

/// A formula is not finite with the networks' present weights, but may be with others.
class WeightsFault : public InputError {
 public:
  using InputError::InputError;
};

/// Names the innermost sub-expression that is infinite or NaN, and the point.
void require_finite(const Term& term, const Columns& points, const PinnModel& model, std::span<const double> x);

/// Each network must be trained by some term, and have the derivatives that the terms take of it.
void require_suitable_networks(const std::vector<Term>& terms, Ansatz& ansatz);

/// On a half-line, the argument of a Hilbert transform must be even or odd.
void require_parity(const std::vector<Term>& terms, const PinnModel& model, std::span<const double> x);

/// The user's own formula for a field must be periodic where the domain is.
void require_periodic(const PinnModel& model, std::span<const double> x);

}  // namespace ansatz::detail
