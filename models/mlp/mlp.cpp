#include <ansatz/core/error.h>
#include <ansatz/models/mlp.h>
#include <ansatz/models/mlp/activate.h>
#include <ansatz/models/mlp/fused_mlp.h>
#include <ansatz/models/mlp/initialization.h>
#include <ansatz/models/mlp/layout.h>
#include <ansatz/models/mlp/tensor_mlp.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/option_names.h>
#include <ansatz/models/module/structured_module-inl.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ostream>
#include <span>
#include <utility>

namespace ansatz {
namespace {

void assign(const at::Tensor& tensor, std::span<const double> values) {
  tensor.detach().copy_(at::tensor(at::ArrayRef(values.data(), values.size()), at::kDouble).view(tensor.sizes()));
}

}  // namespace

MlpImpl::MlpImpl(MlpOptions options) : StructuredModule(std::move(options)) { reset(); }

void MlpImpl::declare(detail::Parts& parts) {
  weights_.clear();
  biases_.clear();
  for (const detail::DenseLayer& layer : detail::dense_layers(options_)) {
    const std::size_t index = weights_.size();
    weights_.push_back(parts.parameter(fmt::format("weight_{}", index), {layer.outputs, layer.inputs}));
    biases_.push_back(parts.parameter(fmt::format("bias_{}", index), {layer.outputs}));
  }
  fourier_matrix_.reset();
  if (const int rows = options_.fourier_features; rows > 0)
    fourier_matrix_ = parts.buffer("fourier_matrix", at::zeros({rows, options_.inputs}, parts.options()));
}

void MlpImpl::reset_parameters() {
  MlpOptions seeded = options_;
  seeded.seed = detail::effective_seed(options_.seed);
  const std::vector<double> parameters = detail::initial_parameters(seeded);
  for (std::size_t index = 0; const detail::DenseLayer& layer : detail::dense_layers(seeded)) {
    assign(weights_[index], std::span(parameters).subspan(layer.offset, layer.weight_count()));
    assign(biases_[index++], std::span(parameters).subspan(layer.bias_offset(), layer.outputs));
  }
  if (fourier_matrix_.defined()) assign(fourier_matrix_, detail::fourier_matrix(seeded));
}

void MlpImpl::pretty_print(std::ostream& stream) const {
  stream << fmt::format("ansatz::Mlp(inputs={}, hidden=[{}], outputs={}, activation={}", options_.inputs,
                        fmt::join(options_.hidden, ", "), options_.outputs, detail::word_for(options_.activation));
  if (fourier_matrix_.defined()) stream << ", fourier_features=" << options_.fourier_features;
  stream << ')';
}

at::Tensor MlpImpl::forward(const at::Tensor& x) {
  detail::require_last_axis(x, inputs(), "MLP");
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

template class StructuredModule<MlpImpl, MlpOptions>;

}  // namespace ansatz
