#include <ansatz/trainers/loop/edit/edit.h>

#include <ansatz/core/error.h>
#include <ansatz/models/symbolic/symbol_function.h>
#include <ansatz/trainers/loop/network_spec.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

using Action = decltype(Edit::action);

void allow(const Config& stage, std::vector<std::string> keys) {
  keys.insert(keys.end(), {"type", "network"});
  stage.allow(keys);
}

int read_grid_size(const Config& stage, int fallback) {
  return static_cast<int>(stage.integer_or("grid", fallback, {1, 100'000}));
}

std::string read_function(const Config& config) {
  try {
    function_tape(config.formula(), 1);
  } catch (const InputError& error) {
    config.fail(std::string(error.what()) + "\nan edge's function is a formula of x, such as sin(x)");
  }
  return config.formula();
}

Action read_sparsify(const Config& stage) {
  allow(stage, {"strength", "entropy", "smoothness", "rounds"});
  const SparsifyEdit usual;
  return SparsifyEdit{stage.number_or("strength", usual.strength, kPositive),
                      stage.number_or("entropy", usual.entropy, kNonNegative),
                      stage.number_or("smoothness", usual.smoothness, kNonNegative),
                      static_cast<int>(stage.integer_or("rounds", usual.rounds, {1, 1e6}))};
}

Action read_prune(const Config& stage) {
  allow(stage, {"nodes", "edges", "inputs", "probe"});
  const PruneOptions usual;
  return PruneEdit{{stage.number_or("nodes", usual.nodes, {0, 1}), stage.number_or("edges", usual.edges, {0, 1}),
                    stage.number_or("inputs", usual.inputs, {0, 1})},
                   stage.boolean_or("probe", true)};
}

Action read_symbolic(const Config& stage) {
  allow(stage, {"functions", "library", "slack"});
  return SymbolicEdit{read_edge_functions(stage), stage.number_or("slack", SymbolicEdit{}.slack, {.low = 1})};
}

Action read_fix(const Config& stage) {
  allow(stage, {"edge", "function"});
  return FixEdit{read_edge(stage["edge"]), read_function(stage["function"])};
}

Action read_release(const Config& stage) {
  allow(stage, {"edge", "grid"});
  return ReleaseEdit{stage.has("edge") ? std::optional(read_edge(stage["edge"])) : std::nullopt,
                     read_grid_size(stage, ReleaseEdit{}.grid)};
}

Action read_widen(const Config& stage) {
  allow(stage, {"column", "nodes", "grid"});
  return GrowEdit{GrowEdit::Kind::kWiden, static_cast<int>(stage.integer_or("column", 1, {1, 1e4})),
                  read_nodes(stage.member_or("nodes", "1")), read_grid_size(stage, GrowEdit{}.grid)};
}

template <GrowEdit::Kind Kind>
Action read_growth(const Config& stage) {
  allow(stage, {"grid"});
  return GrowEdit{.kind = Kind, .grid = read_grid_size(stage, GrowEdit{}.grid)};
}

Action read_correct(const Config& stage) {
  allow(stage, {"frequency"});
  return CorrectEdit{stage.number_or("frequency", CorrectEdit{}.frequency, kPositive)};
}

const Choices<Action (*)(const Config&)> kReaders{{"sparsify", read_sparsify},
                                                  {"prune", read_prune},
                                                  {"symbolic", read_symbolic},
                                                  {"fix", read_fix},
                                                  {"release", read_release},
                                                  {"widen", read_widen},
                                                  {"correct", read_correct},
                                                  {"deepen", read_growth<GrowEdit::Kind::kDeepen>},
                                                  {"add_splines", read_growth<GrowEdit::Kind::kAddSplines>}};

}  // namespace

const std::vector<std::string>& edit_types() {
  static const std::vector<std::string> kTypes = [] {
    std::vector<std::string> types(kReaders.size());
    std::ranges::transform(kReaders, types.begin(), [](const auto& reader) { return reader.first; });
    return types;
  }();
  return kTypes;
}

Edit read_edit(const Config& stage, std::uint64_t seed) {
  Edit edit;
  edit.action = stage["type"].choice(kReaders)(stage);
  if (stage.has("network") && stage["type"].text() != "correct") edit.network = stage["network"].text();
  edit.seed = seed;
  edit.where = stage.where();
  return edit;
}

std::vector<EdgeFunction> read_edge_functions(const Config& config) {
  // A function that the user names is expected, so it ranks with the simplest of the library.
  constexpr int kOwnComplexity = 2;
  std::vector<EdgeFunction> library;
  for (const Config& item : config.member_or("functions", "[]").items())
    library.push_back({read_function(item), kOwnComplexity});
  if (config.boolean_or("library", true)) std::ranges::move(edge_functions(), std::back_inserter(library));
  if (library.empty()) config["library"].fail("without the library, `functions` must list at least one formula of x");
  return library;
}

}  // namespace ansatz::detail
