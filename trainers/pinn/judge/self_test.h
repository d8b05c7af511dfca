#pragma once

#include <ansatz/trainers/loop/compute.h>

namespace ansatz::detail {

/// The largest relative difference from the fused back end in the loss, gradient and J'J of a small system.
double back_end_difference(const Compute& compute);

}  // namespace ansatz::detail
