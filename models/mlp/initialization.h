#pragma once

#include <ansatz/models/mlp_options.h>

#include <vector>

namespace ansatz::detail {

/// The flat parameters. Each layer draws from a stream of its own.
std::vector<double> initial_parameters(const MlpOptions& options);

/// B, indexed [feature][input].
std::vector<double> fourier_matrix(const MlpOptions& options);

}  // namespace ansatz::detail
