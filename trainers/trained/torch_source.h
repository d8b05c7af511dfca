#pragma once

#include <ansatz/data/arrays/tensor_file.h>

#include <string>

namespace ansatz::detail {

/// to_torch of a model file's TrainedModule, for callers that include nothing of LibTorch.
std::string trained_torch_source(const TensorFile& file);

}  // namespace ansatz::detail
