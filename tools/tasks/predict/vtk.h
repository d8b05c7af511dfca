// A solution on an even grid, in VTK's legacy text format. Of a region it keeps the cells whose centres are inside, and
// moves their outer corners to the boundary. Of an infinite interval it shows the core.
#pragma once

#include <ansatz/trainers/pinn/evaluate/model.h>

namespace ansatz::detail {

/// Throws InputError beyond three coordinates.
std::string to_vtk(const SavedPinn& pinn, const std::vector<std::string>& formulas);

}  // namespace ansatz::detail
