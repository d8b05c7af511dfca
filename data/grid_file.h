// A GridFunction as the content of a model file. grid_function.h describes the format.
#pragma once

#include <ansatz/data/arrays/tensor_file.h>
#include <ansatz/data/grid_function.h>

namespace ansatz::detail {

TensorFile store_grid(GridFunction function);

/// Throws InputError.
GridFunction restore_grid(TensorFile stored);

}  // namespace ansatz::detail
