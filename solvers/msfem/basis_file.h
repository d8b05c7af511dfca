// Format "ansatz.basis", version 1: the tensors "modes", "singular_values", "bubbles" and "pivots" hold those of each
// edge in turn, with complex numbers as pairs. The metadata "operator" is a checksum of all that they depend on.
#pragma once

#include <ansatz/solvers/msfem/edge_modes.h>

namespace ansatz::detail {

template <class Scalar>
void save_basis(const std::filesystem::path& file, const Elements<Scalar>& elements,
                const std::vector<EdgeModes<Scalar>>& edges);

/// Throws InputError if the file belongs to another operator or mesh.
template <class Scalar>
std::vector<EdgeModes<Scalar>> load_basis(const std::filesystem::path& file, const Elements<Scalar>& elements);

}  // namespace ansatz::detail
