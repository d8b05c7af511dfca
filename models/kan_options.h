// A KAN layer maps x to y_o = bias_o + sum_i [ w_b(i, o) base(x_i) + w_s(i, o) spline_io(x_i) ], where each spline has
// degree k on G intervals of its input's own knots, and so G + k coefficients.
#pragma once

#include <ansatz/models/module_options.h>

#include <array>
#include <compare>
#include <cstdint>
#include <string>
#include <vector>

namespace ansatz {

/// What a spline does beyond its grid. The values are part of the operator's schema.
enum class SplineExtension : std::uint8_t {
  kPolynomial,  ///< The end pieces go on, so every derivative is continuous.
  kLinear,      ///< The end tangents go on: tamer far away, but only the slope is continuous.
  kZero,        ///< pykan's rule: it fades to zero over the k outer knots.
  kAutomatic,   ///< Linear; but polynomial once a file of version 0.1 is loaded, since that was its default.
};

/// The rule that a layer follows.
constexpr SplineExtension resolved(SplineExtension extension) {
  return extension == SplineExtension::kAutomatic ? SplineExtension::kLinear : extension;
}

enum class KanBase : std::uint8_t { kSilu, kIdentity, kNone };

enum class KanInitialization : std::uint8_t {
  kThesis,  ///< Glorot-uniform base weights, and normal coefficients of deviation `noise`.
  kLecun,   ///< This and the next two follow Rigas et al. (2025).
  kGlorot,
  kPowerLaw,
  /// Standardised inputs give outputs of variance one at any width, and the splines start as a small correction.
  kUnitVariance,
  kAutomatic,  ///< kUnitVariance; but kThesis with a seed, which so gives the same weights in every version.
};

/// What all edges of a layer, or of a network, have in common.
struct KanEdgeOptions {
  SplineExtension extension = SplineExtension::kAutomatic;
  KanBase base = KanBase::kSilu;
  /// Of the first, uniform grid.
  std::array<double, 2> range{-1, 1};
  KanInitialization initialization = KanInitialization::kAutomatic;
  double noise = 0.1;
  /// The power law's exponents for the base weights and the coefficients.
  std::array<double, 2> exponents{0.25, 1.75};
  /// w_s only repeats the coefficients' scale. If it is not learned, it is a buffer of ones.
  bool learn_spline_weight = true;
};

struct KanLayerOptions {
  int inputs = 1;
  int outputs = 1;
  int grid = 5;
  /// From 1 to 7.
  int degree = 3;
  KanEdgeOptions edges;
  std::uint64_t seed = kNoSeed;
  OptionalDtype dtype{};
};

/// A column of nodes. The layer before it has `sums` outputs, and then one for each factor of each product.
struct KanNodes {
  KanNodes(int sum_count = 1, std::vector<int> arities = {});  // NOLINT(*-explicit-*): shapes read {2, 5, 1}.

  int sums;
  /// The arity of each multiplication node.
  std::vector<int> products;

  [[nodiscard]] int count() const;
  [[nodiscard]] int subnodes() const;
  bool operator==(const KanNodes&) const = default;
};

/// From the node `input` before a layer to the layer's output `output`.
struct KanEdgeIndex {
  int layer = 0;
  int input = 0;
  int output = 0;

  auto operator<=>(const KanEdgeIndex&) const = default;
};

/// Adds c f(a x + b) to an edge. The numbers a, b and c are learned, and start as 1, 0 and 1.
struct KanSymbol {
  KanEdgeIndex edge;
  /// f, as a formula of x.
  std::string function;

  bool operator==(const KanSymbol&) const = default;
};

struct KanOptions {
  /// From the inputs, which have no products, to the outputs.
  std::vector<KanNodes> shape{1, 1};
  /// One entry for all layers, or one for each.
  std::vector<int> grid{5};
  std::vector<int> degree{3};
  KanEdgeOptions edges;
  std::uint64_t seed = kNoSeed;

  // What pruning and snapping leave behind.

  /// Edges with neither spline nor base, in increasing order.
  std::vector<KanEdgeIndex> removed{};
  /// At most one for an edge, in increasing order.
  std::vector<KanSymbol> symbols{};
  /// If not empty, the network has this many inputs, and the first column of nodes takes those marked true.
  std::vector<bool> used_inputs{};

  OptionalDtype dtype{};

  [[nodiscard]] int inputs() const {
    return used_inputs.empty() ? shape.front().count() : static_cast<int>(used_inputs.size());
  }
};

/// Moves the knots to the range of the activations, and refits the splines so that the function stays as it is.
struct RegridOptions {
  /// The new numbers of intervals, as in KanOptions; empty to keep them.
  std::vector<int> grid;
  /// 1 spaces the knots evenly, and 0 puts them at the quantiles of the activations.
  double uniformity = 1;
  /// Added to both ends of the range, as a fraction of it.
  double margin = 0;
};

/// Each throws InputError for a wrong option.
void validate(const KanLayerOptions& options);
void validate(const KanOptions& options);

std::int64_t parameter_count(const KanOptions& options);

}  // namespace ansatz
