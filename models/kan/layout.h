#pragma once

#include <ansatz/models/kan_options.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// a, b and c
inline constexpr int kSymbolParameters = 3;

/// A KAN layer, the nodes after it, and its place among the flat parameters: the coefficients [input][spline][output],
/// the base weights and the spline weights [input][output] if they are learned, then the biases. The parameters of all
/// symbols come before the first layer's.
struct KanLayout {
  KanLayerOptions options;
  KanNodes nodes;
  std::int64_t offset;
  std::vector<KanEdgeIndex> removed;
  std::vector<KanSymbol> symbols;
  std::int64_t symbol_offset;

  [[nodiscard]] bool has_base() const { return options.edges.base != KanBase::kNone; }
  [[nodiscard]] bool learns_spline_weight() const { return options.edges.learn_spline_weight; }
  [[nodiscard]] int splines() const { return options.grid + options.degree; }
  [[nodiscard]] std::int64_t edges() const { return std::int64_t{options.inputs} * options.outputs; }

  [[nodiscard]] std::int64_t coefficient(KanEdgeIndex edge, int spline) const {
    return offset + (std::int64_t{edge.input} * splines() + spline) * options.outputs + edge.output;
  }
  [[nodiscard]] std::int64_t base_offset() const { return offset + edges() * splines(); }
  [[nodiscard]] std::int64_t spline_offset() const { return base_offset() + (has_base() ? edges() : 0); }
  [[nodiscard]] std::int64_t bias_offset() const { return spline_offset() + (learns_spline_weight() ? edges() : 0); }
  [[nodiscard]] std::int64_t end() const { return bias_offset() + options.outputs; }
};

/// The layers from first to last. Throws InputError for a wrong option.
std::vector<KanLayout> kan_layouts(const KanOptions& options);

/// The positions of the removed edges' coefficients and weights. They count as zero, and have no gradient.
std::vector<std::int64_t> removed_parameters(const KanOptions& options);

/// For each node of the first column, its position among the inputs.
std::vector<std::int64_t> input_positions(const KanOptions& options);

}  // namespace ansatz::detail
