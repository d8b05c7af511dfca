// Between a list of parameters and the flat tensor that optimisers move.
#pragma once

#include <ansatz/trainers/objective.h>

#include <vector>

namespace ansatz::detail {

/// A copy of the tensors' entries, each in row-major order, outside autograd. They share one device and dtype.
at::Tensor flatten(const std::vector<at::Tensor>& parameters);

/// Those that require a gradient, and tied ones once. Throws InputError if there are none.
std::vector<at::Tensor> trainable_among(const std::vector<at::Tensor>& parameters);

/// Of the sum of `weights` times `values`, by autograd; undefined for the parameters that the values do not use.
std::vector<at::Tensor> gradients_of(const at::Tensor& values, const std::vector<at::Tensor>& parameters,
                                     const at::Tensor& weights = {}, bool keep_graph = false);
/// One value for each parameter, of any type and device; an undefined one counts as zeros.
at::Tensor flatten_as(std::vector<at::Tensor> values, const std::vector<at::Tensor>& parameters,
                      const at::TensorOptions& options);

/// By autograd, with zeros for the parameters that the loss does not use.
at::Tensor flat_gradient(const at::Tensor& loss, const std::vector<at::Tensor>& parameters);

/// Copies `flat` back into the tensors, in place and outside autograd.
void unflatten_into(const at::Tensor& flat, const std::vector<at::Tensor>& parameters);

/// A flat tensor with each parameter's value at all of its entries; undefined if all the values are 1.
at::Tensor spread_over(const std::vector<double>& values, const std::vector<at::Tensor>& parameters,
                       const at::TensorOptions& options);

/// Of the flat tensor. A tensor of more axes has its first as the rows; one that is a single row or column is left out.
std::vector<WeightMatrix> matrices_among(const std::vector<at::Tensor>& parameters);

}  // namespace ansatz::detail
