#include <ansatz/core/random.h>
#include <ansatz/models/kan/layout.h>

namespace ansatz::detail {

std::vector<KanLayout> kan_layouts(const KanOptions& options) {
  validate(options);
  std::vector<KanLayout> layouts;
  for (std::size_t layer = 0; layer + 1 < options.shape.size(); ++layer) {
    const auto entry = [&](const std::vector<int>& values) { return values[values.size() == 1 ? 0 : layer]; };
    layouts.push_back({.options = {.inputs = options.shape[layer].count(),
                                   .outputs = options.shape[layer + 1].subnodes(),
                                   .grid = entry(options.grid),
                                   .degree = entry(options.degree),
                                   .edges = options.edges,
                                   .seed = RandomStream(options.seed, "kan layer", layer).bits()},
                       .nodes = options.shape[layer + 1],
                       .offset = layouts.empty() ? 0 : layouts.back().end()});
  }
  return layouts;
}

}  // namespace ansatz::detail
