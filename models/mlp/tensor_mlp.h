#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/mlp_options.h>

#include <memory>

namespace ansatz::detail {

/// `fourier_matrix` has the shape [feature, input], and is undefined without Fourier features. It follows the
/// parameters to their device and precision.
std::unique_ptr<TensorJets> make_tensor_mlp(const MlpOptions& options, at::Tensor fourier_matrix,
                                            const JetBasis& basis);

}  // namespace ansatz::detail
