#include <ansatz/tools/report/network_diagram.h>

#include <ansatz/core/statistics.h>
#include <ansatz/tools/report/canvas.h>
#include <ansatz/tools/report/markup.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

namespace ansatz::detail {
namespace {

constexpr std::string_view kInk = "#1c222b";
constexpr std::string_view kWire = "#4a5260";
constexpr std::string_view kLearned = "#0072b2";
constexpr std::string_view kNamed = "#d55e00";
constexpr double kNameFontSize = 14;
constexpr double kNodeFontSize = 12;
constexpr double kLabelHeight = 14;
constexpr double kLongestName = 150;
constexpr double kNarrowestLayer = 150;
constexpr double kNodeRadius = 7;
constexpr double kProductOffset = 30;
constexpr double kFaintest = 0.15;
// With more panels in a column, the layers are drawn wider and the panels closer.
constexpr int kMostRoomyRows = 6;

struct Place {
  double x = 0;
  double y = 0;
};

struct PlacedNode {
  Place place;
  std::vector<Place> sums;
};

double widest_name(const std::vector<DiagramNode>& nodes) {
  double width = 0;
  for (const DiagramNode& node : nodes) width = std::max(width, text_width(node.name, kNameFontSize));
  return std::min(width, kLongestName);
}

std::string curve_path(const DiagramEdge& edge, const Frame& frame) {
  Extent x_extent;
  Extent y_extent;
  const auto visible = [&](std::size_t i) { return std::isfinite(edge.x[i]) && std::isfinite(edge.y[i]); };
  for (std::size_t i = 0; i < edge.x.size(); ++i) {
    if (!visible(i)) continue;
    x_extent.include(edge.x[i]);
    y_extent.include(edge.y[i]);
  }
  const Ruler x(Scale::kLinear, x_extent, 0.1);
  const Ruler y(Scale::kLinear, y_extent, 0.15);
  std::string path;
  for (std::size_t i = 0; i < edge.x.size(); ++i) {
    if (!visible(i)) continue;
    const bool joined = !edge.as_points && i > 0 && visible(i - 1);
    path += fmt::format("{}{:.1f} {:.1f}{}", joined ? 'L' : 'M', frame.x(x.position(edge.x[i])),
                        frame.y(y.position(edge.y[i])), edge.as_points ? "h.01" : "");
  }
  return path;
}

/// Leaves and arrives level.
std::string wire(Place from, Place to) {
  return fmt::format("M{0:.1f} {1:.1f}C{4:.1f} {1:.1f} {4:.1f} {3:.1f} {2:.1f} {3:.1f}", from.x, from.y, to.x, to.y,
                     (from.x + to.x) / 2);
}

class Drawing {
 public:
  explicit Drawing(NetworkDiagram diagram) : diagram_(std::move(diagram)) {
    // In the order of the sums that they enter, so that only the wires before the panels cross.
    for (std::vector<DiagramEdge>& edges : diagram_.layers)
      std::ranges::sort(edges, {}, [](const DiagramEdge& e) { return std::tuple(e.to, e.factor, e.from); });
    measure();
    for (std::size_t column = 0; column < diagram_.columns.size(); ++column) nodes_.push_back(place_nodes(column));
  }

  std::string finish() {
    for (std::size_t layer = 0; layer < diagram_.layers.size(); ++layer) {
      for (std::size_t k = 0; k < diagram_.layers[layer].size(); ++k) draw_edge(layer, k);
    }
    for (std::size_t column = 0; column < nodes_.size(); ++column) {
      for (std::size_t k = 0; k < nodes_[column].size(); ++k) draw_node(column, k);
    }
    canvas_.text(width_ / 2, frame_.bottom + 22, shorten(diagram_.note, kNodeFontSize, width_),
                 fmt::format("text-anchor='middle' font-size='{}' fill='#596273'", kNodeFontSize));
    return canvas_.finish({.right = width_}, diagram_.title, frame_.bottom + (diagram_.note.empty() ? 14 : 34), width_);
  }

 private:
  void measure() {
    double rows = 1;
    bool labelled = false;
    for (const std::vector<DiagramEdge>& edges : diagram_.layers) {
      rows = std::max(rows, static_cast<double>(edges.size()));
      labelled |= std::ranges::any_of(edges, [](const DiagramEdge& edge) { return !edge.label.empty(); });
    }
    double nodes = 1;
    for (const std::vector<DiagramNode>& column : diagram_.columns)
      nodes = std::max(nodes, static_cast<double>(column.size()));
    const auto layers = static_cast<double>(diagram_.layers.size());
    const double before = widest_name(diagram_.columns.front()) + 28;
    const double after = widest_name(diagram_.columns.back()) + 32;
    width_ = std::ceil(
        std::max(kFigureWidth, before + after + layers * (rows > kMostRoomyRows ? 1.25 : 1) * kNarrowestLayer));
    const double span = std::min(width_ - before - after, 300 * layers);
    const double left = before + (width_ - before - after - span) / 2;

    panel_height_ = std::clamp(std::min(440 / rows - 6, span / layers / 4), 30.0, 72.0);
    const double pitch = panel_height_ + (rows > kMostRoomyRows ? 6 : 16) + (labelled ? kLabelHeight : 0);
    const double height = std::ceil(std::max({rows * pitch, nodes * 22, 110.0}));
    frame_ = {.left = left, .top = kFrameTop - 6, .right = left + span, .bottom = kFrameTop - 6 + height};
  }

  [[nodiscard]] double column_x(double column) const {
    return frame_.x(column / static_cast<double>(diagram_.layers.size()));
  }

  [[nodiscard]] double spread(std::size_t position, std::size_t count) const {
    return frame_.y(1 - (static_cast<double>(position) + 0.5) / static_cast<double>(count));
  }

  // A sum stands level with the middle of its panels, unless some sum of the column has none.
  [[nodiscard]] std::vector<PlacedNode> place_nodes(std::size_t column) const {
    const std::vector<DiagramNode>& nodes = diagram_.columns[column];
    const double x = column_x(static_cast<double>(column));
    std::vector<std::vector<std::vector<double>>> levels(nodes.size());
    for (std::size_t k = 0; k < nodes.size(); ++k) levels[k].resize(std::max(nodes[k].factors, 1));
    for (std::size_t k = 0; column > 0 && k < diagram_.layers[column - 1].size(); ++k) {
      const DiagramEdge& edge = diagram_.layers[column - 1][k];
      levels.at(edge.to).at(edge.factor).push_back(spread(k, diagram_.layers[column - 1].size()));
    }
    std::size_t count = 0;
    bool all_fed = true;
    for (const auto& sums : levels) {
      count += sums.size();
      all_fed &= std::ranges::none_of(sums, [](const std::vector<double>& panels) { return panels.empty(); });
    }
    std::vector<PlacedNode> placed(nodes.size());
    std::size_t next = 0;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      for (const std::vector<double>& panels : levels[k]) {
        placed[k].sums.push_back(
            {nodes[k].factors > 1 ? x - kProductOffset : x, all_fed ? mean_of(panels) : spread(next++, count)});
      }
      placed[k].place = {x, (placed[k].sums.front().y + placed[k].sums.back().y) / 2};
    }
    return placed;
  }

  void draw_edge(std::size_t layer, std::size_t position) {
    const DiagramEdge& edge = diagram_.layers[layer][position];
    const bool products =
        std::ranges::any_of(diagram_.columns[layer + 1], [](const DiagramNode& node) { return node.factors > 1; });
    const double x = column_x(static_cast<double>(layer) + 0.5) - (products ? kProductOffset / 2 : 0);
    const double y = spread(position, diagram_.layers[layer].size());
    const double half_width = 0.65 * panel_height_;
    const Frame panel{x - half_width, y - panel_height_ / 2, x + half_width, y + panel_height_ / 2};
    const double strength = std::clamp(edge.strength, 0.0, 1.0);

    canvas_.add(fmt::format("<g opacity='{:.2f}'><title>{}</title>\n", std::lerp(kFaintest, 1.0, strength),
                            escape_markup(edge.tip)));
    canvas_.stroke(wire(nodes_[layer].at(edge.from).place, {panel.left, y}) +
                       wire({panel.right, y}, nodes_[layer + 1][edge.to].sums[edge.factor]),
                   kWire, std::round(8 + 8 * strength) / 10);
    canvas_.add(
        fmt::format("<rect x='{:.1f}' y='{:.1f}' width='{:.1f}' height='{:.1f}' rx='3' fill='#fff' stroke='{}'/>\n",
                    panel.left, panel.top, panel.width(), panel.height(), kWire));
    canvas_.stroke(curve_path(edge, panel), edge.label.empty() ? kLearned : kNamed, edge.as_points ? 5 : 2,
                   "stroke-linecap='round' stroke-linejoin='round'");
    canvas_.text(x, panel.top - 4, shorten(edge.label, kNodeFontSize, panel.width() + 50),
                 fmt::format("text-anchor='middle' font-size='{}' fill='{}'", kNodeFontSize, kNamed));
    canvas_.add("</g>\n");
  }

  void draw_disc(Place place, double radius, std::string_view fill) {
    canvas_.add(fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='{}' fill='{}' stroke='{}' stroke-width='1.2'/>\n",
                            place.x, place.y, radius, fill, kInk));
  }

  void draw_node(std::size_t column, std::size_t position) {
    const auto& [place, sums] = nodes_[column][position];
    const DiagramNode& node = diagram_.columns[column][position];
    const std::string name = shorten(node.name, kNameFontSize, kLongestName);
    if (column == 0) {
      draw_disc(place, 3.5, kInk);
      canvas_.text(place.x - 11, place.y + 5, name, fmt::format("text-anchor='end' font-size='{}'", kNameFontSize));
      return;
    }
    for (const Place sum : sums) {
      if (sums.size() > 1) canvas_.stroke(wire(sum, place), kWire, 1.6);
      draw_disc(sum, kNodeRadius, "#fff");
      canvas_.stroke(fmt::format("M{:.1f} {:.1f}m-4 0h8m-4 -4v8", sum.x, sum.y), kInk, 1.3);
    }
    if (sums.size() > 1) {
      draw_disc(place, kNodeRadius + 1, kInk);
      canvas_.stroke(fmt::format("M{:.1f} {:.1f}m-3.3 -3.3l6.6 6.6m0 -6.6l-6.6 6.6", place.x, place.y), "#fff", 1.6);
    }
    if (column + 1 == nodes_.size())
      canvas_.text(place.x + 15, place.y + 5, name, fmt::format("font-size='{}'", kNameFontSize));
  }

  NetworkDiagram diagram_;
  Canvas canvas_;
  double width_ = 0;
  double panel_height_ = 0;
  Frame frame_;
  std::vector<std::vector<PlacedNode>> nodes_;
};

}  // namespace

std::string to_svg(const NetworkDiagram& diagram) { return Drawing(diagram).finish(); }

}  // namespace ansatz::detail
