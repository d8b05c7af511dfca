#include <ansatz/trainers/loop/edit/spline_edges.h>

#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/trainers/loop/edit/edit.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

const SymbolicEdit* symbolic_edit(const Stage& stage) {
  return stage.edit ? std::get_if<SymbolicEdit>(&edit_of(stage)->action) : nullptr;
}

}  // namespace

std::vector<SplineEdge> spline_edges(const PlainKan& kan, const Columns& samples, const std::vector<Stage>& stages) {
  // Each edge costs a fit of the whole library, and a longer list would not be read.
  constexpr std::size_t kMostEdges = 20;
  constexpr std::size_t kSuggestions = 3;
  std::vector<EdgeFunction> library = edge_functions();
  for (const Stage& stage : stages) {
    if (const SymbolicEdit* edit = symbolic_edit(stage)) library = edit->library;
  }
  std::vector<SplineEdge> edges;
  for (const KanEdgeIndex edge : kan.edges()) {
    if (kan.edge(edge).has_spline()) edges.push_back({edge, {}});
  }
  const PlainAttribution scores = attribute(kan, samples);
  std::ranges::stable_sort(edges, {}, [&](const SplineEdge& spline) { return -scores.edge(spline.edge); });
  for (SplineEdge& spline : std::span(edges).first(std::min(edges.size(), kMostEdges))) {
    spline.suggestions = suggest(kan, spline.edge, samples, library);
    spline.suggestions.resize(std::min(spline.suggestions.size(), kSuggestions));
  }
  return edges;
}

bool has_splines(const PlainKan& kan) { return std::ranges::any_of(kan.layers, &PlainLayer::has_splines); }

bool has_edits(const std::vector<Stage>& stages) {
  return std::ranges::any_of(stages, [](const Stage& stage) { return stage.edit != nullptr; });
}

bool snaps(const std::vector<Stage>& stages) { return std::ranges::any_of(stages, symbolic_edit); }

}  // namespace ansatz::detail
