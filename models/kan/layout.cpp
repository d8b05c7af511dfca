#include <ansatz/core/random.h>
#include <ansatz/models/kan/layout.h>

namespace ansatz::detail {

std::vector<KanLayout> kan_layouts(const KanOptions& options) {
  validate(options);
  std::vector<KanLayout> layouts;
  for (std::size_t layer = 0; layer + 1 < options.shape.size(); ++layer) {
    const auto entry = [&](const std::vector<int>& values) { return values[values.size() == 1 ? 0 : layer]; };
    layouts.push_back(
        {.options = {.inputs = options.shape[layer].count(),
                     .outputs = options.shape[layer + 1].subnodes(),
                     .grid = entry(options.grid),
                     .degree = entry(options.degree),
                     .edges = options.edges,
                     .seed = options.seed == kNoSeed ? kNoSeed : RandomStream(options.seed, "kan layer", layer).bits(),
                     .dtype = options.dtype},
         .nodes = options.shape[layer + 1],
         .offset = layouts.empty() ? kSymbolParameters * std::ssize(options.symbols) : layouts.back().end(),
         .removed = {},
         .symbols = {},
         .symbol_offset = 0});
  }
  for (const KanEdgeIndex edge : options.removed) layouts[edge.layer].removed.push_back(edge);
  for (const KanSymbol& symbol : options.symbols) layouts[symbol.edge.layer].symbols.push_back(symbol);
  for (std::size_t l = 1; l < layouts.size(); ++l)
    layouts[l].symbol_offset = layouts[l - 1].symbol_offset + kSymbolParameters * std::ssize(layouts[l - 1].symbols);
  return layouts;
}

std::vector<std::int64_t> removed_parameters(const KanOptions& options) {
  std::vector<std::int64_t> positions;
  for (const KanLayout& layout : kan_layouts(options)) {
    for (const KanEdgeIndex edge : layout.removed) {
      const std::int64_t place = std::int64_t{edge.input} * layout.options.outputs + edge.output;
      for (int m = 0; m < layout.splines(); ++m) positions.push_back(layout.coefficient(edge, m));
      if (layout.has_base()) positions.push_back(layout.base_offset() + place);
      if (layout.learns_spline_weight()) positions.push_back(layout.spline_offset() + place);
    }
  }
  return positions;
}

std::vector<std::int64_t> input_positions(const KanOptions& options) {
  std::vector<std::int64_t> positions;
  for (int input = 0; input < options.inputs(); ++input) {
    if (options.used_inputs.empty() || options.used_inputs[input]) positions.push_back(input);
  }
  return positions;
}

}  // namespace ansatz::detail
