#include <ansatz/core/random.h>
#include <ansatz/models/mlp/initialization.h>
#include <ansatz/models/mlp/layout.h>

#include <cmath>

namespace ansatz::detail {
namespace {

/// The deviations of normal draws, or the bounds of uniform ones.
struct Spread {
  double weights;
  double biases = 0;
  bool uniform = false;
};

MlpInitialization chosen_initialization(const MlpOptions& options) {
  if (options.initialization != MlpInitialization::kAutomatic) return options.initialization;
  if (options.activation == Activation::kSine) return MlpInitialization::kSiren;
  return options.activation == Activation::kRelu ? MlpInitialization::kHe : MlpInitialization::kLecun;
}

/// SIREN's layers are sin(omega (W x + b)), so omega multiplies all but the last.
Spread siren_spread(double omega, double inputs, bool first, bool last) {
  const double weights = first ? 1 / inputs : std::sqrt(6 / inputs) / omega;
  const double fold = last ? 1 : omega;
  return {.weights = fold * weights, .biases = fold / std::sqrt(inputs), .uniform = true};
}

Spread spread_of(const MlpOptions& options, const DenseLayer& layer, bool last) {
  const double inputs = layer.inputs;
  switch (chosen_initialization(options)) {
    case MlpInitialization::kGlorot: return {.weights = std::sqrt(2 / (inputs + layer.outputs))};
    case MlpInitialization::kHe: return {.weights = std::sqrt(2 / inputs)};
    case MlpInitialization::kSiren: return siren_spread(options.frequency, inputs, layer.offset == 0, last);
    default: return {.weights = std::sqrt(1 / inputs), .biases = 0.3};
  }
}

}  // namespace

std::vector<double> initial_parameters(const MlpOptions& options) {
  const std::vector<DenseLayer> layers = dense_layers(options);
  std::vector<double> parameters(layers.back().end());
  for (std::size_t index = 0; index < layers.size(); ++index) {
    const DenseLayer& layer = layers[index];
    const bool last = index + 1 == layers.size();
    const Spread spread = spread_of(options, layer, last);
    const double gain = last ? options.output_gain : 1;
    RandomStream random(options.seed, "mlp layer", index);
    for (std::int64_t i = layer.offset; i < layer.end(); ++i) {
      const double draw = spread.uniform ? random.uniform(-1, 1) : random.normal();
      parameters[i] = gain * (i < layer.bias_offset() ? spread.weights : spread.biases) * draw;
    }
  }
  return parameters;
}

std::vector<double> fourier_matrix(const MlpOptions& options) {
  std::vector<double> matrix(static_cast<std::size_t>(options.fourier_features) * options.inputs);
  RandomStream random(options.seed, "mlp fourier features");
  for (double& entry : matrix) entry = options.fourier_scale * random.normal();
  return matrix;
}

}  // namespace ansatz::detail
