// Between a list of parameters and the flat tensor that optimisers move.
#pragma once

#include <ATen/core/Tensor.h>

#include <vector>

namespace ansatz::detail {

/// A copy of the tensors' entries, each in row-major order, outside autograd. They share one device and dtype.
at::Tensor flatten(const std::vector<at::Tensor>& parameters);

/// Copies `flat` back into the tensors, in place and outside autograd.
void unflatten_into(const at::Tensor& flat, const std::vector<at::Tensor>& parameters);

}  // namespace ansatz::detail
