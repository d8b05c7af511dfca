#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/fused_jets.h>
#include <ansatz/models/kan_options.h>

#include <memory>
#include <vector>

namespace ansatz::detail {

/// What a layer holds besides its parameters, row-major.
struct KanBuffers {
  std::vector<double> knots;
  /// Read only if the spline weights are not learned.
  std::vector<double> spline_weight;
};

std::unique_ptr<FusedJets> make_fused_kan(const KanOptions& options, const std::vector<KanBuffers>& buffers,
                                          const JetBasis& basis);

}  // namespace ansatz::detail
