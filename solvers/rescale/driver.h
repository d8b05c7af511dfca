#pragma once

#include <ansatz/solvers/rescale.h>

namespace ansatz::detail {

/// Throws the InputError that rescale::run would throw for this equation, without taking a step.
void require_sound_start(const rescale::Equation& equation);

}  // namespace ansatz::detail
