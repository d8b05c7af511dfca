#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/mlp_options.h>

#include <memory>
#include <vector>

namespace ansatz::detail {

/// `fourier_matrix` is indexed [feature][input], and is empty without Fourier features.
std::unique_ptr<FusedJets> make_fused_mlp(const MlpOptions& options, std::vector<double> fourier_matrix,
                                          const JetBasis& basis);

}  // namespace ansatz::detail
