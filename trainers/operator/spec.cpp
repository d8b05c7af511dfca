#include <ansatz/trainers/operator/spec.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/random.h>
#include <ansatz/models/module/option_names.h>
#include <ansatz/trainers/loop/network_spec.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

Continuation read_continuation(const Config& config) {
  config.allow({"type", "order", "points"});
  Continuation continuation;
  continuation.type = config.choice_or("type", Continuation::Type::kGram, option_names<Continuation::Type>());
  continuation.order = static_cast<int>(config.integer_or("order", continuation.order, {1, 12}));
  continuation.points = static_cast<int>(config.integer_or("points", continuation.points, {2, 10'000}));
  return continuation;
}

FnoOptions read_fno(const Config& model, bool has_data, const OperatorFormulas* formulas, OperatorSpec& spec) {
  model.allow({"type", "grid", "modes", "width", "layers", "activation", "continuation", "scale_informed"});
  const std::vector<std::int64_t>& grid = spec.shape.grid;
  FnoOptions fno{.inputs = spec.shape.inputs, .outputs = spec.shape.outputs, .axes = {}};
  // Without data, an operator is kept small enough for a dense Hessian.
  fno.width = static_cast<int>(model.integer_or("width", has_data ? 32 : 8, {1, 4096}));
  fno.layers = static_cast<int>(model.integer_or("layers", has_data ? 4 : 2, {1, 100}));
  fno.activation =
      model.choice_or("activation", has_data ? Activation::kGelu : Activation::kTanh, option_names<Activation>());
  fno.scale_informed = model.boolean_or("scale_informed", false);
  const auto modes = read_sizes(model.member_or("modes", has_data ? "16" : "4"), grid.size(), {1, 1024});
  const Continuation continuation =
      read_continuation(model.member_or("continuation", formulas != nullptr ? "{}" : R"({"type": "none"})"));
  for (std::size_t k = 0; k < grid.size(); ++k) {
    const bool periodic = formulas != nullptr && formulas->coordinates()[k].periodic;
    if (formulas != nullptr && !periodic && continuation.is_periodic()) {
      model["continuation"].fail("a coordinate that is not listed in `periodic` needs a continuation");
    }
    const Continuation own = spec.continuations.emplace_back(periodic ? Continuation{} : continuation);
    if (!own.is_periodic() && grid[k] < 2 * own.order) {
      model["continuation"].fail(fmt::format("the order {} needs a grid of at least twice as many points", own.order));
    }
    // Modes that the training grid cannot hold would stay random, and spoil finer grids.
    const std::int64_t held = (grid[k] + (own.is_periodic() ? 0 : own.points) - 1) / 2 * 2 + 1;
    fno.axes.push_back({static_cast<int>(std::min(modes[k], held)), own, static_cast<int>(grid[k]), !periodic});
  }
  return fno;
}

KanOptions read_part(const Config& config, const char* name, int outputs, const char* hidden, std::uint64_t seed) {
  if (!config.has("shape")) static_cast<void>(config.member_or("hidden", hidden));
  static_cast<void>(config.member_or("base", R"("none")"));
  static_cast<void>(config.member_or("grid", "10"));
  const NetworkSpec network = read_network(name, config, {.inputs = 2, .outputs = outputs, .kan = true, .seed = seed});
  if (network.kan() == nullptr) config["type"].fail("this must be a KAN");
  return *network.kan();
}

KanoOptions read_kano(const Config& model, const OperatorFormulas* formulas, std::uint64_t seed, OperatorSpec& spec) {
  model.allow({"type", "grid", "symbol", "activation"});
  const OperatorShape& shape = spec.shape;
  if (shape.grid.size() != 1 || shape.inputs != 1 || shape.outputs != 1 ||
      (formulas != nullptr && !formulas->coordinates()[0].periodic)) {
    model["type"].fail("a KANO maps one function of one periodic coordinate to another");
  }
  // The symbol is evaluated for each pair of a point and a wavenumber.
  constexpr std::int64_t kLargestKanoGrid = 4096;
  if (shape.grid[0] > kLargestKanoGrid)
    model["type"].fail(fmt::format("a KANO's grid has at most {} points", kLargestKanoGrid));
  spec.continuations.emplace_back();
  KanoOptions kano{.symbol = read_part(model.member_or("symbol", "{}"), "symbol", 2, "[[2, 1]]", seed),
                   .bandwidth = static_cast<double>(shape.grid[0]) / 2};
  if (model.has("activation")) {
    kano.activation = read_part(model["activation"], "activation", 1, "[]", seed);
    kano.activation->edges.range = {-6, 6};  // Its inputs have the deviation 1.
  }
  return kano;
}

}  // namespace

std::int64_t OperatorSpec::parameters() const {
  return std::visit([](const auto& own) { return parameter_count(own); }, options);
}

std::string OperatorSpec::summary() const {
  if (fno() == nullptr) return "KANO with a symbol " + NetworkSpec{"", std::get<KanoOptions>(options).symbol}.summary();
  std::vector<int> modes(fno()->axes.size());
  std::ranges::transform(fno()->axes, modes.begin(), &FnoAxis::modes);
  return fmt::format("FNO of {} layers, width {} and {} modes", fno()->layers, fno()->width, fmt::join(modes, " x "));
}

std::vector<std::int64_t> read_sizes(const Config& config, std::size_t dimensions, Range range) {
  std::vector<std::int64_t> sizes;
  for (const Config& item : one_or_many(config)) sizes.push_back(item.integer(range));
  if (!config.is_list()) sizes.resize(dimensions, sizes[0]);
  if (sizes.size() != dimensions) {
    config.fail(fmt::format("expected a number for each of the {} axes, found {}", dimensions, sizes.size()));
  }
  return sizes;
}

OperatorSpec read_operator_spec(const Config& document, OperatorShape shape, const OperatorFormulas* formulas) {
  const Config model = document.member_or("model", "{}");
  const auto seed = static_cast<std::uint64_t>(document.integer_or("seed", 0, kNonNegative));
  OperatorSpec spec{.shape = std::move(shape)};
  if (model.choice_or<bool>("type", true, {{"fno", true}, {"kano", false}})) {
    FnoOptions fno = read_fno(model, document.has("data"), formulas, spec);
    fno.seed = seed;
    spec.options = std::move(fno);
  } else {
    spec.options = read_kano(model, formulas, seed, spec);
  }
  try {
    std::visit([](const auto& options) { validate(options); }, spec.options);
  } catch (const InputError& error) {
    model.fail(error.what());
  }
  return spec;
}

}  // namespace ansatz::detail
