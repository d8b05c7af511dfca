// A network as an experiment file describes it.
#pragma once

#include <ansatz/core/json/config.h>
#include <ansatz/models/kan_options.h>
#include <ansatz/models/mlp_options.h>
#include <ansatz/models/spline_options.h>

#include <cstdint>
#include <memory>
#include <string>
#include <variant>
#include <vector>

namespace ansatz {
class Network;
}  // namespace ansatz

namespace ansatz::detail {

struct NetworkSpec {
  std::string name;
  std::variant<MlpOptions, KanOptions, SplineOptions> options;

  [[nodiscard]] const KanOptions* kan() const { return std::get_if<KanOptions>(&options); }
  [[nodiscard]] const SplineOptions* spline() const { return std::get_if<SplineOptions>(&options); }
  [[nodiscard]] int inputs() const { return kan() != nullptr ? kan()->inputs() : widths().front(); }
  [[nodiscard]] int outputs() const { return widths().back(); }
  /// The number of nodes in each column, from the inputs to the outputs.
  [[nodiscard]] std::vector<int> widths() const;
  [[nodiscard]] std::int64_t parameters() const;
  /// Of the derivatives that exist almost everywhere and mean what they say.
  [[nodiscard]] int highest_order() const;

  /// A KAN on another grid, as in KanOptions. An empty grid, or another kind of network, stays as it is.
  [[nodiscard]] NetworkSpec on_grid(const std::vector<int>& grid) const;
  [[nodiscard]] NetworkSpec with_seed(std::uint64_t seed) const;

  /// "KAN [2, 1, 1], degree 3, grid 20", for people.
  [[nodiscard]] std::string summary() const;
  /// A JSON object from which read_network makes a network with tensors of the same shapes.
  [[nodiscard]] std::string description() const;

  [[nodiscard]] std::shared_ptr<Network> build() const;
};

/// What the caller knows of a network before it is read. Sizes of 0 must be in the configuration.
struct NetworkDefaults {
  int inputs = 0;
  int outputs = 0;
  bool kan = false;
  std::vector<int> mlp_hidden;
  std::uint64_t seed = 0;
  /// For a spline: the ends, and as two knots the range, of each input. Empty if they are not known.
  std::vector<SplineAxis> spline_axes{};
};

/// Whether this describes a spline.
bool is_spline(const Config& network);

NetworkSpec read_network(const std::string& name, const Config& config, const NetworkDefaults& defaults);

/// A number of intervals for all layers, or a list with one for each.
std::vector<int> read_grid(const Config& config);

/// 5, or [sums, products of two] as in pykan, or {"sums": 1, "products": [2, 3]}.
KanNodes read_nodes(const Config& config);

/// [layer, input, output]
KanEdgeIndex read_edge(const Config& config);

}  // namespace ansatz::detail
