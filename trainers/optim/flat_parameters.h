// Between a list of parameters and the flat tensor that optimisers move.
#pragma once

#include <ansatz/trainers/objective.h>

#include <vector>

namespace ansatz::detail {

/// A copy of the tensors' entries, each in row-major order, outside autograd. They share one device and dtype.
at::Tensor flatten(const std::vector<at::Tensor>& parameters);

/// By autograd, with zeros for the parameters that the loss does not use.
at::Tensor flat_gradient(const at::Tensor& loss, const std::vector<at::Tensor>& parameters);

/// Copies `flat` back into the tensors, in place and outside autograd.
void unflatten_into(const at::Tensor& flat, const std::vector<at::Tensor>& parameters);

/// Of the flat tensor. A tensor of more axes has its first as the rows; one that is a single row or column is left out.
std::vector<WeightMatrix> matrices_among(const std::vector<at::Tensor>& parameters);

}  // namespace ansatz::detail
