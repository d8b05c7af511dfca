#include <ansatz/tools/tasks/common/kan_figures.h>

#include <ansatz/models/kan/edit/attribution.h>
#include <ansatz/tools/report/bar_chart.h>
#include <ansatz/tools/report/network_diagram.h>
#include <ansatz/tools/report/ruler.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

// More panels or bars would be too small to read.
constexpr std::size_t kMostPanels = 18;
// After a layer that cannot be shown whole, so that each node keeps several of its edges.
constexpr std::size_t kMostHiddenNodes = 6;
constexpr std::size_t kMostBars = 20;
constexpr std::size_t kMostDistinctPoints = 6;
constexpr int kEdgePoints = 64;

// The rows are taken by the golden ratio, which no order or period in them can match.
Columns affordable_rows(const PlainKan& kan, const Columns& samples) {
  // A figure should take a moment, yet rest on enough rows to show where the activations lie.
  constexpr std::size_t kEdgeValues = 2'000'000;
  constexpr std::size_t kFewestSamples = 128;
  constexpr std::size_t kMostSamples = 2000;
  const std::size_t rows = samples.at(0).size();
  const std::size_t count =
      std::clamp<std::size_t>(kEdgeValues / (kan.edges().size() + 1), kFewestSamples, kMostSamples);
  if (rows <= count) return samples;
  Columns chosen(samples.size(), std::vector<double>(count));
  for (std::size_t i = 0; i < count; ++i) {
    const double position = std::fmod(static_cast<double>(i) * std::numbers::phi, 1);
    const auto row = static_cast<std::size_t>(position * static_cast<double>(rows));
    for (std::size_t k = 0; k < samples.size(); ++k) chosen[k][i] = samples[k][row];
  }
  return chosen;
}

// For each subnode, its node and which of that node's factors it is.
std::vector<std::pair<int, int>> owners(const KanNodes& nodes) {
  std::vector<std::pair<int, int>> result;
  for (int node = 0; node < nodes.count(); ++node) {
    const int factors = node < nodes.sums ? 1 : nodes.products[node - nodes.sums];
    for (int factor = 0; factor < factors; ++factor) result.emplace_back(node, factor);
  }
  return result;
}

std::set<int> strongest(const std::vector<double>& scores, std::size_t most) {
  std::vector<int> order(scores.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](int k) { return scores[k]; });
  order.resize(std::min(order.size(), most));
  return {order.begin(), order.end()};
}

// The part of a network that is shown.
struct Selection {
  std::vector<std::set<int>> nodes;
  std::vector<std::vector<KanEdgeIndex>> edges;
};

// Every sum that is shown keeps its strongest edge, and the strongest of the others fill the room that is left.
std::vector<KanEdgeIndex> thin_out(std::vector<KanEdgeIndex> edges, const PlainAttribution& scores) {
  std::ranges::stable_sort(edges, std::greater{}, [&](KanEdgeIndex edge) { return scores.edge(edge); });
  std::set<int> fed;
  std::vector<KanEdgeIndex> kept;
  std::vector<KanEdgeIndex> others;
  for (const KanEdgeIndex edge : edges) (fed.insert(edge.output).second ? kept : others).push_back(edge);
  for (std::size_t k = 0; k < others.size() && kept.size() < kMostPanels; ++k) kept.push_back(others[k]);
  return kept;
}

// From the outputs backwards, so that all that is shown leads to an output.
Selection select(const PlainKan& kan, const PlainAttribution& scores) {
  const std::size_t depth = kan.layers.size();
  Selection shown{std::vector<std::set<int>>(depth + 1), std::vector<std::vector<KanEdgeIndex>>(depth)};
  for (const KanEdgeIndex edge : kan.edges()) shown.edges[edge.layer].push_back(edge);
  shown.nodes.back() = strongest(scores.nodes.back(), kMostPanels);
  for (std::size_t layer = depth; layer-- > 0;) {
    const bool crowded = layer > 0 && shown.edges[layer - 1].size() > kMostPanels;
    const std::vector<double>& before = scores.nodes[layer];
    const std::set<int> allowed = strongest(before, crowded ? kMostHiddenNodes : before.size());
    const auto owner = owners(kan.layers[layer].nodes);
    std::erase_if(shown.edges[layer], [&](KanEdgeIndex edge) {
      return !allowed.contains(edge.input) || !shown.nodes[layer + 1].contains(owner[edge.output].first);
    });
    shown.edges[layer] = thin_out(std::move(shown.edges[layer]), scores);
    for (const KanEdgeIndex edge : shown.edges[layer]) shown.nodes[layer].insert(edge.input);
  }
  return shown;
}

DiagramEdge draw(const PlainKan& kan, KanEdgeIndex index, std::vector<double> inputs, double score) {
  std::erase_if(inputs, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(inputs);
  inputs.erase(std::ranges::unique(inputs).begin(), inputs.end());
  DiagramEdge edge{.x = inputs, .as_points = inputs.size() <= kMostDistinctPoints};
  if (!edge.as_points) {
    edge.x.resize(kEdgePoints);
    for (int i = 0; i < kEdgePoints; ++i) edge.x[i] = std::lerp(inputs.front(), inputs.back(), i / (kEdgePoints - 1.0));
  }
  edge.y = kan.edge_values(index, edge.x);
  edge.tip = fmt::format("edge [{}, {}, {}], attribution {:.2g}", index.layer, index.input, index.output, score);
  Extent values;
  for (const double value : edge.y) {
    if (std::isfinite(value)) values.include(value);
  }
  if (!values.empty()) {
    edge.tip += fmt::format(", from [{:.3g}, {:.3g}] to [{:.3g}, {:.3g}]", inputs.front(), inputs.back(), values.low,
                            values.high);
  }
  if (const PlainEdge& plain = kan.edge(index); plain.symbol)
    edge.label = plain.symbol->function + (plain.has_spline() ? " + spline" : "");
  return edge;
}

// Adds the columns, and returns for each where its nodes stand in the drawing.
std::vector<std::map<int, int>> add_nodes(NetworkDiagram& diagram, const PlainKan& kan, const Selection& shown,
                                          const KanNames& names) {
  std::vector<std::map<int, int>> positions(shown.nodes.size());
  diagram.columns.resize(shown.nodes.size());
  // Where there is room, the inputs that lead nowhere are shown too.
  const bool all_inputs = names.inputs.size() <= kMostPanels;
  for (int input = 0, node = 0; input < kan.inputs(); ++input) {
    const bool used = kan.used_inputs[input];
    if (all_inputs || (used && shown.nodes[0].contains(node))) {
      if (used) positions[0][node] = static_cast<int>(diagram.columns[0].size());
      diagram.columns[0].push_back({.name = names.inputs.at(input), .factors = 0});
    }
    if (used) ++node;
  }
  for (std::size_t column = 1; column < shown.nodes.size(); ++column) {
    const KanNodes& nodes = kan.layers[column - 1].nodes;
    for (const int node : shown.nodes[column]) {
      positions[column][node] = static_cast<int>(diagram.columns[column].size());
      diagram.columns[column].push_back({.name = column + 1 == shown.nodes.size() ? names.outputs.at(node) : "",
                                         .factors = node < nodes.sums ? 1 : nodes.products[node - nodes.sums]});
    }
  }
  return positions;
}

std::string omissions(const PlainKan& kan, const NetworkDiagram& diagram) {
  std::size_t drawn = 0;
  for (const std::vector<DiagramEdge>& edges : diagram.layers) drawn += edges.size();
  const std::size_t all = kan.edges().size();
  if (drawn == all) return "";
  std::vector<int> widths{kan.inputs()};
  for (const PlainLayer& layer : kan.layers) widths.push_back(layer.nodes.count());
  return fmt::format("The strongest paths of a [{}] network: {} of its {} edges.", fmt::join(widths, ", "), drawn, all);
}

}  // namespace

Figure kan_diagram(const PlainKan& kan, const Columns& samples, const KanNames& names, const std::string& title,
                   const std::string& stem) {
  const Columns rows = affordable_rows(kan, samples);
  const PlainAttribution scores = attribute(kan, rows);
  const KanTrace trace = kan.trace(rows);
  const Selection shown = select(kan, scores);

  NetworkDiagram diagram{.title = title};
  const std::vector<std::map<int, int>> positions = add_nodes(diagram, kan, shown, names);
  for (std::size_t layer = 0; layer < kan.layers.size(); ++layer) {
    const auto owner = owners(kan.layers[layer].nodes);
    double most = std::numeric_limits<double>::min();
    for (const KanEdgeIndex index : shown.edges[layer]) most = std::max(most, scores.edge(index));
    std::vector<DiagramEdge>& edges = diagram.layers.emplace_back();
    for (const KanEdgeIndex index : shown.edges[layer]) {
      DiagramEdge& edge = edges.emplace_back(draw(kan, index, trace.nodes[layer][index.input], scores.edge(index)));
      edge.from = positions[layer].at(index.input);
      edge.to = positions[layer + 1].at(owner[index.output].first);
      edge.factor = owner[index.output].second;
      edge.strength = std::tanh(2 * scores.edge(index) / most) / std::tanh(2.0);
    }
  }
  diagram.note = omissions(kan, diagram);
  return {stem,
          "Each panel is an edge's function over the range of its input, on a scale of its own. The fainter an edge, "
          "the less it matters within its layer.",
          to_svg(diagram)};
}

std::vector<double> input_importances(const PlainKan& kan, const Columns& samples) {
  return attribute(kan, affordable_rows(kan, samples)).inputs;
}

Figure importance_figure(const std::vector<std::string>& names, const std::vector<double>& importances) {
  BarChart chart{.title = "Importance of the inputs", .axis = "attribution"};
  for (const int input : strongest(importances, kMostBars)) chart.bars.push_back({names.at(input), importances[input]});
  std::ranges::stable_sort(chart.bars, std::greater{}, &Bar::value);
  if (names.size() > kMostBars)
    chart.title = fmt::format("The {} most important of {} inputs", kMostBars, names.size());
  return {"importance", "How much of the outputs' variation passes through each input.", to_svg(chart)};
}

}  // namespace ansatz::detail
