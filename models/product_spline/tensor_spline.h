// A tensor-product spline in ATen operators, on any device.
#pragma once

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/models/spline_options.h>

#include <memory>

namespace ansatz::detail {

/// From [point, input] to [point, output]. Autograd can differentiate it.
at::Tensor spline_values(const SplineOptions& options, const at::Tensor& coefficients, const at::Tensor& x);

/// The basis counts derivatives by the inputs, whose jets hold only their values.
std::unique_ptr<TensorJets> make_tensor_spline(const SplineOptions& options, const JetBasis& basis);

}  // namespace ansatz::detail
