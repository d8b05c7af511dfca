#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/core/random.h>
#include <ansatz/models/network.h>

namespace ansatz::testing {

/// Compares a float64 network's jets with nested autograd of its `forward`, for random input jets and adjoints:
/// outputs, gradient, Jacobian rows and input adjoints. Covers the fused back end on every instruction set, and the
/// tensor back end in both precisions.
void expect_jets_match_autograd(Network& network, const detail::JetBasis& basis, detail::RandomStream& random);

}  // namespace ansatz::testing
