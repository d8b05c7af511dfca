#include <ansatz/trainers/operator/network.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

Normalizer identity(int channels) { return {at::zeros({channels}, at::kDouble), at::ones({channels}, at::kDouble)}; }

}  // namespace

Normalizer Normalizer::of(const at::Tensor& values) {
  const at::Tensor rows = values.flatten(0, -2).to(at::kCPU, at::kDouble);
  const at::Tensor mean = rows.mean(0);
  const at::Tensor deviation = (rows - mean).square().mean(0).sqrt();
  // Of the mean. Dividing by a smaller deviation would magnify rounding into a signal.
  constexpr double kConstantChannel = 1e-13;
  return {mean, deviation.masked_fill(deviation <= kConstantChannel * mean.abs(), 1)};
}

at::Tensor Normalizer::apply(const at::Tensor& values) const {
  return (values - mean.to(values.options())) / deviation.to(values.options());
}

at::Tensor Normalizer::undo(const at::Tensor& normalized) const {
  return at::addcmul(mean.to(normalized.options()), normalized, deviation.to(normalized.options()));
}

OperatorNetwork::OperatorNetwork(const OperatorSpec& spec, const at::TensorOptions& options)
    : input(identity(spec.shape.inputs)), output(identity(spec.shape.outputs)) {
  if (spec.fno() != nullptr) {
    module_ = std::make_shared<FnoImpl>(*spec.fno());
  } else {
    module_ = std::make_shared<KanoImpl>(std::get<KanoOptions>(spec.options));
  }
  module_->to(options.device(), options.dtype().toScalarType());
}

at::Tensor OperatorNetwork::forward(const at::Tensor& inputs, const at::Tensor& scales) const {
  return fno() != nullptr ? fno()->forward(inputs, scales) : kano()->forward(inputs);
}

at::Tensor OperatorNetwork::features(const at::Tensor& inputs, const at::Tensor& scales) const {
  return fno() != nullptr ? fno()->features(inputs, scales) : kano()->forward(inputs).movedim(0, -2);
}

}  // namespace ansatz::detail
