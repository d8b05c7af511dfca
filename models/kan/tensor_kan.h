#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/kan_layer.h>

#include <memory>
#include <vector>

namespace ansatz::detail {

/// Copies the layers' buffers.
std::unique_ptr<TensorJets> make_tensor_kan(const KanOptions& options, const std::vector<KanLayer>& layers,
                                            const JetBasis& basis);

}  // namespace ansatz::detail
