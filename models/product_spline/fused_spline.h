#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/spline_options.h>

#include <memory>

namespace ansatz::detail {

/// The basis counts derivatives by the inputs, whose jets hold only their values.
std::unique_ptr<FusedJets> make_fused_spline(const SplineOptions& options, const JetBasis& basis);

}  // namespace ansatz::detail
