// The first weights of a KAN layer. With D terms on an edge, and means over the grid's range and over the B-splines,
// the deviation of the weights of a function f (the base, or a B-spline) is, after Rigas et al. (2025):
//   LeCun      g / sqrt(in D E[f^2]),
//   Glorot     g sqrt(2 / (D (in E[f^2] + out E[f'^2]))),
//   power law  (in D)^-exponent,
// where g is the deviation of an input that is uniform on the range.
// For unit variance, the base weights have the deviation 1 / sqrt(in E[f^2]) over a standard normal input, and the
// coefficients have `noise`, or less if the splines would then steepen a deep stack.
#pragma once

#include <ansatz/models/kan_options.h>

#include <span>

namespace ansatz::detail {

/// The base weights are zero if there is no base. `seed` takes the place of the options' own, which may be none.
void draw_initial_weights(KanLayerOptions options, std::uint64_t seed, std::span<double> coefficients,
                          std::span<double> base_weight);

}  // namespace ansatz::detail
