#include <ansatz/core/error.h>
#include <ansatz/models/mlp.h>
#include <ansatz/models/mlp/activate.h>
#include <ansatz/models/mlp/fused_mlp.h>
#include <ansatz/models/mlp/initialization.h>
#include <ansatz/models/mlp/layout.h>
#include <ansatz/models/mlp/tensor_mlp.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

namespace ansatz {
namespace {

at::Tensor to_tensor(std::span<const double> values, at::IntArrayRef shape) {
  at::Tensor tensor = at::empty(shape, at::kDouble);
  std::ranges::copy(values, tensor.data_ptr<double>());
  return tensor;
}

}  // namespace

MlpImpl::MlpImpl(MlpOptions options) : options_(std::move(options)) { reset(); }

void MlpImpl::reset() {
  const std::vector<double> parameters = detail::initial_parameters(options_);
  weights_.clear();
  biases_.clear();
  for (const detail::DenseLayer& layer : detail::dense_layers(options_)) {
    const std::size_t index = weights_.size();
    const auto weights = std::span(parameters).subspan(layer.offset, layer.weight_count());
    const auto biases = std::span(parameters).subspan(layer.bias_offset(), layer.outputs);
    weights_.push_back(
        register_parameter(fmt::format("weight_{}", index), to_tensor(weights, {layer.outputs, layer.inputs})));
    biases_.push_back(register_parameter(fmt::format("bias_{}", index), to_tensor(biases, {layer.outputs})));
  }
  if (options_.fourier_features > 0) {
    fourier_matrix_ = register_buffer(
        "fourier_matrix", to_tensor(detail::fourier_matrix(options_), {options_.fourier_features, options_.inputs}));
  }
}

at::Tensor MlpImpl::forward(const at::Tensor& x) {
  if (x.dim() == 0 || x.size(-1) != inputs()) {
    throw InputError(fmt::format("the MLP's input has the shape {}; its last axis must have the length {}",
                                 c10::str(x.sizes()), inputs()));
  }
  at::Tensor h = x;
  if (fourier_matrix_.defined()) {
    const at::Tensor phases = at::linear(x, fourier_matrix_);
    h = at::cat({phases.sin(), phases.cos()}, -1);
  }
  for (std::size_t layer = 0; layer + 1 < weights_.size(); ++layer) {
    h = detail::activate(options_.activation, at::linear(h, weights_[layer], biases_[layer]));
  }
  return at::linear(h, weights_.back(), biases_.back());
}

std::unique_ptr<detail::FusedJets> MlpImpl::fused_jets(const detail::JetBasis& basis) const {
  std::vector<double> matrix;
  if (fourier_matrix_.defined()) {
    const at::Tensor host = fourier_matrix_.to(at::kCPU, at::kDouble).contiguous();
    matrix.assign(host.const_data_ptr<double>(), host.const_data_ptr<double>() + host.numel());
  }
  return detail::make_fused_mlp(options_, std::move(matrix), basis);
}

std::unique_ptr<detail::TensorJets> MlpImpl::tensor_jets(const detail::JetBasis& basis) const {
  return detail::make_tensor_mlp(options_, fourier_matrix_.defined() ? fourier_matrix_.clone() : at::Tensor(), basis);
}

}  // namespace ansatz
