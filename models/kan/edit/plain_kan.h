// A KAN as plain numbers, edge by edge: the form in which it is read, edited, drawn and exported. A layer computes
//
//   y_o = bias_o + sum_i [ base_weight base(x_i) + sum_m coefficients[m] B_im(x_i) + c f(a x_i + b) ],
//
// where an edge may lack its spline and base, its symbol, or both.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/models/kan_options.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace ansatz {
class Kan;
class KanImpl;
}  // namespace ansatz

namespace ansatz::detail {

/// c f(a x + b)
struct PlainSymbol {
  /// f, as a formula of x.
  std::string function;
  double a = 1;
  double b = 0;
  double c = 1;
};

struct PlainEdge {
  /// grid + degree of them; or none, and then there is no base either.
  std::vector<double> coefficients;
  double base_weight = 0;
  std::optional<PlainSymbol> symbol;

  [[nodiscard]] bool has_spline() const { return !coefficients.empty(); }
  [[nodiscard]] bool exists() const { return has_spline() || symbol.has_value(); }
};

struct PlainLayer {
  int degree = 3;
  /// For each input, grid + 2 degree + 1 increasing knots, even if no spline uses them. All share one grid size.
  Columns knots;
  /// [input][output]
  std::vector<std::vector<PlainEdge>> edges;
  std::vector<double> bias;
  /// The column of nodes after the layer. It has one subnode for each output.
  KanNodes nodes;

  /// With no edges, and even knots on [-1, 1].
  static PlainLayer blank(int inputs, const KanNodes& nodes, int grid, int degree);

  [[nodiscard]] int inputs() const { return static_cast<int>(edges.size()); }
  [[nodiscard]] int outputs() const { return static_cast<int>(bias.size()); }
  [[nodiscard]] int grid() const { return static_cast<int>(knots.front().size()) - 2 * degree - 1; }
  [[nodiscard]] bool has_splines() const;
};

/// The values inside a KAN at some points.
struct KanTrace {
  /// For each column, from the inputs in use to the outputs.
  std::vector<Columns> nodes;
  /// For each layer, its outputs before any are multiplied.
  std::vector<Columns> subnodes;
};

struct PlainKan {
  /// Only the extension, the base and `learn_spline_weight` matter. The extension is never kAutomatic.
  KanEdgeOptions style{.extension = SplineExtension::kPolynomial};
  /// For each input of the network, whether the first layer takes it. At least one is taken.
  std::vector<bool> used_inputs;
  std::vector<PlainLayer> layers;

  [[nodiscard]] int inputs() const { return static_cast<int>(used_inputs.size()); }
  [[nodiscard]] int outputs() const { return layers.back().nodes.count(); }
  /// For each node of the first column, its position among the network's inputs.
  [[nodiscard]] std::vector<int> input_positions() const;

  /// Throws InputError if there is no such place.
  [[nodiscard]] const PlainEdge& edge(KanEdgeIndex index) const;
  [[nodiscard]] PlainEdge& edge(KanEdgeIndex index);
  /// Those that exist, in increasing order.
  [[nodiscard]] std::vector<KanEdgeIndex> edges() const;

  /// One edge's function at values of its input node.
  [[nodiscard]] std::vector<double> edge_values(KanEdgeIndex index, std::span<const double> x) const;
  /// `x` has a column for each input of the network, used or not.
  [[nodiscard]] KanTrace trace(const Columns& x) const;
  [[nodiscard]] Columns evaluate(const Columns& x) const { return std::move(trace(x).nodes.back()); }

  /// The structure of the equal module.
  [[nodiscard]] KanOptions options() const;
};

double base_value(KanBase base, double x);

/// Moves a layer's knots evenly over the finite values of its inputs, and refits its splines to keep their functions.
void regrid(PlainLayer& layer, SplineExtension extension, const Columns& inputs, int grid);

/// Spline weights are multiplied into the coefficients.
PlainKan to_plain(const KanImpl& kan);
/// On the CPU in float64, with spline weights of one. Throws InputError if the parts do not fit together.
Kan to_module(const PlainKan& plain);
/// The same for an edit of `original`, with its type, device, mode and frozen parameters, and the options that no edit
/// changes.
Kan to_module(const PlainKan& plain, const KanImpl& original);

}  // namespace ansatz::detail
