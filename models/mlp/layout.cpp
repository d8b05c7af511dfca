#include <ansatz/core/error.h>
#include <ansatz/models/mlp/layout.h>
#include <fmt/format.h>

#include <cmath>
#include <string_view>

namespace ansatz {
namespace {

/// Beyond any use, and far enough from overflow that no count needs a check of its own.
constexpr int kMaxWidth = 1 << 20;

void check_width(std::string_view name, int width, int least = 1) {
  if (width < least || width > kMaxWidth) {
    throw InputError(fmt::format("MLP option `{}` is {}; it must be from {} to {}", name, width, least, kMaxWidth));
  }
}

void check_positive(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0) {
    throw InputError(fmt::format("MLP option `{}` is {}; it must be positive and finite", name, value));
  }
}

}  // namespace

void validate(const MlpOptions& options) {
  check_width("inputs", options.inputs);
  for (std::size_t i = 0; i < options.hidden.size(); ++i) check_width(fmt::format("hidden[{}]", i), options.hidden[i]);
  check_width("outputs", options.outputs);
  check_width("fourier_features", options.fourier_features, 0);
  check_positive("frequency", options.frequency);
  check_positive("fourier_scale", options.fourier_scale);
  if (!std::isfinite(options.output_gain)) {
    throw InputError(fmt::format("MLP option `output_gain` is {}; it must be finite", options.output_gain));
  }
}

std::vector<detail::DenseLayer> detail::dense_layers(const MlpOptions& options) {
  validate(options);
  std::vector<int> widths = options.hidden;
  widths.push_back(options.outputs);

  std::vector<DenseLayer> layers;
  int inputs = options.fourier_features > 0 ? 2 * options.fourier_features : options.inputs;
  for (const int outputs : widths) {
    layers.push_back({.inputs = inputs, .outputs = outputs, .offset = layers.empty() ? 0 : layers.back().end()});
    inputs = outputs;
  }
  return layers;
}

std::int64_t parameter_count(const MlpOptions& options) { return detail::dense_layers(options).back().end(); }

}  // namespace ansatz
