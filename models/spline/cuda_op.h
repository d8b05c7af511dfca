#pragma once

namespace torch {
class Library;
}  // namespace torch

namespace ansatz::detail {

/// Adds the kernels of cuda/ to the spline operators. It needs no CUDA library until they are called.
void register_cuda_spline_kernels(torch::Library& library);

}  // namespace ansatz::detail
