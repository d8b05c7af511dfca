#include <ansatz/trainers/symbolic/formula/kan_starts.h>

#include <ansatz/models/kan/edit/pruning.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/symbolic/formula/surrogate.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace ansatz::detail {
namespace {

// With more variables, a snapped network is too long a formula to start from.
constexpr std::size_t kMostVariables = 8;
// These networks have few parameters, and need only give rough formulas.
constexpr std::size_t kTrainingRows = 500;
constexpr std::size_t kHeldOutRows = 200;
// Snapping costs more than training does.
constexpr std::size_t kNetworksToSnap = 3;
constexpr double kWorkToSnapEdge = 0.02;

std::optional<std::string> snapped(const ScaledNetwork& network, const std::vector<EdgeFunction>& library,
                                   Budget& budget) {
  const FitModel model = network.model();
  PlainKan kan = pruned(model.plain_kan().value_or(PlainKan{}), network.features(), {});
  for (const KanEdgeIndex edge : kan.edges()) {
    if (!budget.go_on()) return std::nullopt;
    budget.spend(kWorkToSnapEdge);
    const std::vector<EdgeFit> fits = suggest(kan, edge, network.features(), library);
    if (fits.empty()) return std::nullopt;
    fix_edge(kan, edge, fits.front());
  }
  return network.unscaled(network_formulas(kan, model.encoding())[0]);
}

}  // namespace

std::vector<std::string> kan_starts(const Samples& samples, const std::vector<EdgeFunction>& library, int attempt,
                                    std::uint64_t seed, Budget& budget) {
  if (samples.variables() > kMostVariables) return {};
  const Samples few = samples.thinned(kTrainingRows, kHeldOutRows);
  std::vector<std::string> shapes{"[]", "[1]", "[[0, 1]]"};
  if (attempt > 0) shapes = {"[1]", "[[0, 1]]", "[2]", "[[1, 1]]", "[[0, 1], 1]"};
  if (samples.variables() == 1) shapes = {"[]"};

  std::vector<std::pair<double, ScaledNetwork>> networks;
  for (const std::string& shape : shapes) {
    for (const bool logarithmic : {false, true}) {
      ScaledNetwork network(few, logarithmic, fmt::format(R"({{"type": "kan", "hidden": {}, "grid": 3}})", shape),
                            seed);
      if (logarithmic != network.has_logarithms() || !budget.remains()) continue;
      network.train(R"([{"type": "lm", "steps": 20, "grids": [3, 3, 8]}])", budget);
      const double error = few.held_out_rms(few.residuals(network.predict(few.all.x)));
      // A larger network must be much better to be worth reading.
      if (std::isfinite(error)) networks.emplace_back(error * std::pow(network.parameters(), 2), std::move(network));
    }
  }
  std::ranges::stable_sort(networks, {}, [](const auto& entry) { return entry.first; });

  std::vector<std::string> starts;
  for (std::size_t k = 0; k < std::min(networks.size(), kNetworksToSnap); ++k) {
    if (auto formula = snapped(networks[k].second, library, budget)) starts.push_back(std::move(*formula));
  }
  return starts;
}

}  // namespace ansatz::detail
