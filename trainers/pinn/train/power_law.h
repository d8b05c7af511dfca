// The far field of a trained field u along a ray from the origin: u ~ coefficient * distance^exponent, read where the
// local exponent d log|u| / d log(distance) changes least. Nearer, other terms matter; farther, a network that was only
// asked to level off has lost the tail.
#pragma once

#include <ansatz/trainers/pinn/evaluate/model.h>

#include <optional>

namespace ansatz::detail {

struct PowerLaw {
  double exponent = 0;
  double coefficient = 0;
  /// In scales: where it was read.
  double distance = 0;
};

/// Along the diagonal of the infinite coordinates. Nothing if there is none, or if the field follows no power there.
std::optional<PowerLaw> far_field_of(const PinnModel& model, std::span<const double> x, const Field& field);

}  // namespace ansatz::detail
