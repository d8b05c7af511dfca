#pragma once

#include <ansatz/core/jets/fused_program.h>
#include <ansatz/models/mlp_options.h>

#include <array>

namespace ansatz::detail {

/// The jets (a, h, s, p, q) of activation_programs.h.
using ActivationJets = std::array<BlockJets, 5>;

/// Sets the values of h and s, and of p and q if the activation is gated, from those of a. For every finite a the error
/// is a few roundings of the function's own scale, and h is NaN where a is.
void activate_values(Activation activation, const ActivationJets& jets, int features);

}  // namespace ansatz::detail
