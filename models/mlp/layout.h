#pragma once

#include <ansatz/models/mlp_options.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// An affine layer, and its place among the flat parameters: the weights [output][input], then the biases.
struct DenseLayer {
  int inputs;
  int outputs;
  std::int64_t offset;

  [[nodiscard]] std::int64_t weight_count() const { return std::int64_t{inputs} * outputs; }
  [[nodiscard]] std::int64_t bias_offset() const { return offset + weight_count(); }
  [[nodiscard]] std::int64_t end() const { return bias_offset() + outputs; }
};

/// The layers from first to last. Throws InputError for a wrong option.
std::vector<DenseLayer> dense_layers(const MlpOptions& options);

}  // namespace ansatz::detail
