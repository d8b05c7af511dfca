// A network with functions on its edges, drawn from left to right.
#pragma once

#include <string>
#include <vector>

namespace ansatz::detail {

struct DiagramNode {
  /// Shown for inputs and outputs.
  std::string name;
  /// The node is the product of so many sums. An input has none.
  int factors = 1;
};

struct DiagramEdge {
  /// Positions in the columns on either side, and which of the sums of `to` it enters.
  int from = 0;
  int to = 0;
  int factor = 0;
  /// The curve fills its panel. Values that are not finite leave a gap.
  std::vector<double> x;
  std::vector<double> y;
  bool as_points = false;
  /// From 0, faint, to 1.
  double strength = 1;
  /// The name of a known function, which also sets the curve apart by colour.
  std::string label;
  /// Shown under the pointer.
  std::string tip;
};

struct NetworkDiagram {
  std::string title;
  /// A line under the drawing.
  std::string note;
  std::vector<std::vector<DiagramNode>> columns;
  /// For each gap between two columns.
  std::vector<std::vector<DiagramEdge>> layers;
};

/// Grows with the number of layers, and with the number of edges in the fullest.
std::string to_svg(const NetworkDiagram& diagram);

}  // namespace ansatz::detail
