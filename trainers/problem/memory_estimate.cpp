#include <ansatz/trainers/problem/memory_estimate.h>

#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/loop/edit/edit.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

void move_to_grid(std::vector<NetworkSpec>& networks, const std::vector<int>& grid, const Config& place) {
  if (std::ranges::none_of(networks, &NetworkSpec::kan)) place.fail(R"(only a network of "type": "kan" has a grid)");
  try {
    for (NetworkSpec& network : networks) network = network.on_grid(grid);
  } catch (const InputError& error) {
    place.fail(error.what());
  }
}

void require_kan(const std::vector<NetworkSpec>& networks, const Edit& edit, const Config& place) {
  std::vector<std::string> names;
  for (const NetworkSpec& network : networks) {
    if (network.kan() != nullptr) names.push_back(network.name);
  }
  if (names.empty()) place["type"].fail(R"(this edits a network of "type": "kan", and there is none)");
  if (!edit.network.empty() && std::ranges::count(names, edit.network) == 0)
    place["network"].fail("there is no KAN of this name; choose " + quote_list(names, "or"));
}

// The entries of the rows, and a factor that nested dissection keeps near n log n in a plane and n^(4/3) in space.
double sparse_memory(const std::vector<NetworkSpec>& networks, std::int64_t rows) {
  constexpr double kBytesPerEntry = 16;
  constexpr double kFill = 4;
  double entries = 0;
  double parameters = 0;
  double axes = 1;
  for (const NetworkSpec& network : networks) {
    double live = network.outputs();
    for (const SplineAxis& axis : network.spline()->axes) live *= axis.degree + 1;
    entries += live;
    parameters += static_cast<double>(network.parameters());
    axes = std::max<double>(axes, network.inputs());
  }
  const double growth =
      axes < 3 ? std::log2(2 + parameters / entries) : kFill * std::pow(parameters / entries, 1 - 2 / axes);
  return kBytesPerEntry * entries * static_cast<double>(rows) +
         sizeof(double) * parameters * std::min(kFill * entries * growth, parameters);
}

}  // namespace

void require_memory(double bytes, const Config& place, std::string_view what, std::string_view advice) {
  if (bytes <= usable_memory()) return;
  place.fail(fmt::format("{} would need about {} of memory, and there are {}; {}", what, format_bytes(bytes),
                         format_bytes(usable_memory()), advice));
}

double stage_memory(const Config& list, const std::vector<Stage>& stages, std::vector<NetworkSpec> networks,
                    double base, std::int64_t sparse_rows) {
  // Vectors as long as the parameters: a buffer of the Jacobian's rows, or the points and gradients of other methods.
  constexpr double kJacobianRows = 2048;
  constexpr double kOtherVectors = 32;
  double most = 0;
  for (const Stage& stage : stages) {
    const Config place = list.items()[stage.origin];
    if (stage.edit && stage.type != "correct") require_kan(networks, *edit_of(stage), place);
    if (stage.regrid) move_to_grid(networks, stage.regrid->grid, place["grids"]);
    std::int64_t parameters = 0;
    for (const NetworkSpec& network : networks) parameters += network.parameters();
    const bool has_jacobian = std::holds_alternative<LevenbergMarquardtOptions>(stage.optimizer);
    const double vectors =
        (has_jacobian ? kJacobianRows : kOtherVectors) * sizeof(double) * static_cast<double>(parameters);
    most = std::max(most, has_jacobian && sparse_rows > 0 ? sparse_memory(networks, sparse_rows)
                                                          : optimizer_memory(stage.optimizer, parameters) + vectors);
    require_memory(base + most, place, fmt::format("{} with {} parameters", quote(stage.type), parameters),
                   "choose smaller networks, or `lbfgs` or `adam`");
  }
  return most;
}

}  // namespace ansatz::detail
