#include <ATen/ATen.h>
#include <ansatz/models/jets/tensor_program.h>
#include <ansatz/models/mlp/activation_programs.h>
#include <ansatz/models/mlp/layout.h>
#include <ansatz/models/mlp/tensor_mlp.h>

#include <numbers>
#include <utility>
#include <vector>

namespace ansatz::detail {
namespace {

/// The matrix acts on each component. Unlike at::matmul, this never transposes the jets in memory.
at::Tensor linear_map(const at::Tensor& matrix, const at::Tensor& jets) {
  return at::bmm(matrix.expand({jets.size(0), -1, -1}), jets);
}

/// The values of h and s, and of p and q if the activation is gated; see activation_programs.h.
std::vector<at::Tensor> activation_values(Activation activation, const at::Tensor& a) {
  switch (activation) {
    case Activation::kTanh: {
      const at::Tensor h = a.tanh();
      return {h, h.square().neg_().add_(1)};
    }
    case Activation::kSilu: {
      const at::Tensor gate = a.sigmoid();
      const at::Tensor complement = a.neg().sigmoid_();
      const at::Tensor p = gate * complement;
      return {a * gate, gate.addcmul(a, p), p, gate - complement};
    }
    case Activation::kGelu: {
      const at::Tensor gate = a.mul(-1 / std::numbers::sqrt2).erfc_().mul_(0.5);
      const at::Tensor p = a.square().mul_(-0.5).exp_().mul_(std::numbers::inv_sqrtpi / std::numbers::sqrt2);
      const at::Tensor q = a * p;
      return {a * gate, gate + q, p, q};
    }
    case Activation::kSine: return {a.sin(), a.cos()};
    case Activation::kRelu: break;
  }
  return {a.clamp_min(0), a.gt(0).to(a.scalar_type())};
}

/// The jets of sigma(a) and of its slope.
std::pair<at::Tensor, at::Tensor> activate(Activation activation, const JetProgram& program, const at::Tensor& a) {
  std::vector<at::Tensor> jets{a};
  for (const at::Tensor& value : activation_values(activation, a[0])) {
    jets.push_back(at::empty_like(a));
    jets.back()[0].copy_(value);
  }
  run_program(program, jets);
  return {jets[1], jets[2]};
}

/// Fills the layer's part of a gradient [parameter].
void write_gradient(const DenseLayer& layer, const at::Tensor& x, const at::Tensor& y_adjoint,
                    const at::Tensor& gradient) {
  gradient.narrow(0, layer.offset, layer.weight_count()).copy_(at::bmm(y_adjoint, x.mT()).sum(0).flatten());
  gradient.narrow(0, layer.bias_offset(), layer.outputs).copy_(y_adjoint[0].sum(1));
}

/// Fills the layer's part of a Jacobian [parameter, point].
void write_rows(const DenseLayer& layer, const at::Tensor& x, const at::Tensor& y_adjoint, const at::Tensor& rows) {
  at::Tensor weights = rows.narrow(0, layer.offset, layer.weight_count()).unflatten(0, {layer.outputs, layer.inputs});
  at::mul_out(weights, y_adjoint[0].unsqueeze(1), x[0]);
  for (std::int64_t component = 1; component < x.size(0); ++component) {
    weights.addcmul_(y_adjoint[component].unsqueeze(1), x[component]);
  }
  rows.narrow(0, layer.bias_offset(), layer.outputs).copy_(y_adjoint[0]);
}

class TensorMlp final : public TensorJets {
 public:
  TensorMlp(const MlpOptions& options, at::Tensor fourier_matrix, const JetBasis& basis)
      : layers_(dense_layers(options)),
        fourier_matrix_(std::move(fourier_matrix)),
        activation_(options.activation),
        activation_program_(activation_program(basis, activation_)),
        activation_adjoint_(activation_adjoint_program(basis)) {
    if (fourier_matrix_.defined()) {
      fourier_program_ = activation_program(basis, Activation::kSine);
      fourier_adjoint_ = fourier_adjoint_program(basis);
    }
  }

  at::Tensor forward(const at::Tensor& parameters, const at::Tensor& input) override {
    parameters_ = parameters.detach();
    slopes_.clear();
    layer_inputs_ = {input.detach()};
    if (fourier_matrix_.defined()) {
      fourier_matrix_ = fourier_matrix_.to(parameters_.options());
      const at::Tensor phases = linear_map(fourier_matrix_, layer_inputs_[0]);
      const auto [sines, cosines] = activate(Activation::kSine, fourier_program_, phases);
      layer_inputs_ = {at::cat({sines, cosines}, 1)};
    }
    for (std::size_t layer = 0; layer + 1 < layers_.size(); ++layer) {
      auto [values, slopes] = activate(activation_, activation_program_, affine(layer));
      layer_inputs_.push_back(std::move(values));
      slopes_.push_back(std::move(slopes));
    }
    return affine(layers_.size() - 1);
  }

  [[nodiscard]] Adjoint backward(const at::Tensor& output_adjoint, Wanted wanted) const override {
    const std::int64_t count = layers_.back().end();
    at::Tensor adjoint = output_adjoint.detach();
    Adjoint result{.parameters =
                       wanted.per_point ? adjoint.new_empty({count, adjoint.size(2)}) : adjoint.new_empty({count})};
    const auto write = wanted.per_point ? write_rows : write_gradient;
    for (std::size_t layer = layers_.size() - 1; layer > 0; --layer) {
      write(layers_[layer], layer_inputs_[layer], adjoint, result.parameters);
      const at::Tensor value_adjoint = linear_map(weights(layer).t(), adjoint);
      adjoint = at::empty_like(value_adjoint);
      run_program(activation_adjoint_, {adjoint, value_adjoint, slopes_[layer - 1]});
    }
    write(layers_[0], layer_inputs_[0], adjoint, result.parameters);
    if (wanted.input) result.input = pull_to_input(adjoint);
    return result;
  }

 private:
  [[nodiscard]] at::Tensor weights(std::size_t index) const {
    const DenseLayer& layer = layers_[index];
    return parameters_.narrow(0, layer.offset, layer.weight_count()).unflatten(0, {layer.outputs, layer.inputs});
  }

  [[nodiscard]] at::Tensor affine(std::size_t layer) const {
    at::Tensor y = linear_map(weights(layer), layer_inputs_[layer]);
    y[0].add_(parameters_.narrow(0, layers_[layer].bias_offset(), layers_[layer].outputs).unsqueeze(1));
    return y;
  }

  /// From the adjoint of the first layer's W x + b.
  [[nodiscard]] at::Tensor pull_to_input(const at::Tensor& adjoint) const {
    at::Tensor feature_adjoint = linear_map(weights(0).t(), adjoint);
    if (!fourier_matrix_.defined()) return feature_adjoint;
    const std::vector<at::Tensor> wave_adjoints = feature_adjoint.chunk(2, 1);
    const std::vector<at::Tensor> waves = layer_inputs_[0].chunk(2, 1);
    const at::Tensor phase_adjoint = at::empty_like(waves[0]);
    run_program(fourier_adjoint_, {phase_adjoint, wave_adjoints[0], wave_adjoints[1], waves[0], waves[1]});
    return linear_map(fourier_matrix_.t(), phase_adjoint);
  }

  std::vector<DenseLayer> layers_;
  at::Tensor fourier_matrix_;
  Activation activation_;
  JetProgram activation_program_;
  JetProgram activation_adjoint_;
  JetProgram fourier_program_;
  JetProgram fourier_adjoint_;

  at::Tensor parameters_;
  std::vector<at::Tensor> layer_inputs_;
  std::vector<at::Tensor> slopes_;
};

}  // namespace

std::unique_ptr<TensorJets> make_tensor_mlp(const MlpOptions& options, at::Tensor fourier_matrix,
                                            const JetBasis& basis) {
  return std::make_unique<TensorMlp>(options, std::move(fourier_matrix), basis);
}

}  // namespace ansatz::detail
