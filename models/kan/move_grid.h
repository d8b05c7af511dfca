// Moves a layer's knots to where its inputs are.
#pragma once

#include <ansatz/models/kan_layer.h>

#include <functional>
#include <string>

namespace ansatz::detail {

/// The inputs of a layer, which are computed a few rows at a time.
struct LayerSamples {
  /// [row, input of the network]
  at::Tensor rows;
  /// From some of those to the layer's inputs.
  std::function<at::Tensor(const at::Tensor&)> advance;
  /// The most entries that a row has on its way.
  int widest;
  /// Of the layer, for messages.
  std::string place;
};

/// Refitted splines keep their function, and stretched ones move with the knots.
enum class Splines : std::uint8_t { kRefitted, kStretched };

/// Throws InputError if no sample is finite.
void move_grid(KanLayerImpl& layer, const LayerSamples& inputs, int grid, const RegridOptions& options, Splines how);

}  // namespace ansatz::detail
