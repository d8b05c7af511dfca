#include <ansatz/trainers/loop/network_spec.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/random.h>
#include <ansatz/models/module/option_names.h>
#include <ansatz/models/product_spline/axis_splines.h>
#include <ansatz/trainers/loop/spline_spec.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr Range kWidths{1, 100'000};

std::vector<int> read_integers(const Config& config, Range range) {
  std::vector<int> values;
  for (const Config& item : one_or_many(config)) {
    values.push_back(static_cast<int>(item.integer(range)));
  }
  return values;
}

int read_size(const Config& config, const char* key, int fallback) {
  return static_cast<int>(fallback > 0 ? config.integer_or(key, fallback, kWidths) : config[key].integer(kWidths));
}

MlpOptions read_mlp(const Config& config, const NetworkDefaults& defaults) {
  config.allow({"type", "hidden", "activation", "initialization", "frequency", "fourier_features", "fourier_scale",
                "output_gain", "inputs", "outputs"});
  MlpOptions options;
  options.hidden =
      read_integers(config.member_or("hidden", fmt::format("[{}]", fmt::join(defaults.mlp_hidden, ","))), kWidths);
  options.activation = config.choice_or("activation", options.activation, option_names<Activation>());
  options.initialization =
      config.choice_or("initialization", options.initialization, option_names<MlpInitialization>());
  if (options.activation == Activation::kSine || options.initialization == MlpInitialization::kSiren ||
      config.has("frequency")) {
    options.frequency = config.number_or("frequency", options.frequency, kPositive);
  }
  options.fourier_features = static_cast<int>(config.integer_or("fourier_features", 0, {0, kWidths.high}));
  if (options.fourier_features > 0 || config.has("fourier_scale")) {
    options.fourier_scale = config.number_or("fourier_scale", options.fourier_scale, kPositive);
  }
  options.output_gain = config.number_or("output_gain", options.output_gain, kNonNegative);
  options.inputs = read_size(config, "inputs", defaults.inputs);
  options.outputs = read_size(config, "outputs", defaults.outputs);
  return options;
}

std::vector<KanNodes> read_shape(const Config& config, const NetworkDefaults& defaults) {
  std::vector<KanNodes> shape;
  if (config.has("shape")) {
    for (const char* key : {"hidden", "inputs", "outputs"}) {
      if (config.has(key)) config[key].fail("`shape` already says this; give one or the other");
    }
    for (const Config& column : config["shape"].items()) shape.push_back(read_nodes(column));
    return shape;
  }
  shape.emplace_back(read_size(config, "inputs", defaults.inputs));
  const std::string usual = fmt::format("[{}]", std::min(2 * shape[0].sums + 1, 8));
  for (const Config& column : config.member_or("hidden", usual).items()) shape.push_back(read_nodes(column));
  shape.emplace_back(read_size(config, "outputs", defaults.outputs));
  return shape;
}

void read_edits(const Config& config, KanOptions& options) {
  const auto items = [&](const char* key) { return config.has(key) ? config[key].items() : std::vector<Config>{}; };
  for (const Config& edge : items("removed")) options.removed.push_back(read_edge(edge));
  for (const Config& symbol : items("symbols")) {
    symbol.allow({"edge", "function"});
    options.symbols.push_back({read_edge(symbol["edge"]), symbol["function"].text()});
  }
  for (const Config& used : items("used_inputs")) options.used_inputs.push_back(used.boolean());
  std::ranges::sort(options.removed);
  std::ranges::sort(options.symbols, {}, &KanSymbol::edge);
}

// The members that read_edits takes, each after a comma.
std::string edits_text(const KanOptions& kan) {
  const auto place = [](KanEdgeIndex edge) { return Json{edge.layer, edge.input, edge.output}; };
  Json edits = Json::object();
  for (const KanEdgeIndex edge : kan.removed) edits["removed"].push_back(place(edge));
  for (const auto& [edge, function] : kan.symbols)
    edits["symbols"].push_back({{"edge", place(edge)}, {"function", function}});
  if (!kan.used_inputs.empty()) edits["used_inputs"] = kan.used_inputs;
  const std::string text = compact_json(edits);
  return edits.empty() ? "" : ", " + text.substr(1, text.size() - 2);
}

KanOptions read_kan(const Config& config, const NetworkDefaults& defaults) {
  config.allow({"type", "shape", "hidden", "inputs", "outputs", "grid", "degree", "extension", "base", "initialization",
                "noise", "exponents", "learn_spline_weight", "removed", "symbols", "used_inputs"});
  KanOptions options{.shape = read_shape(config, defaults),
                     .grid = read_grid(config.member_or("grid", "5")),
                     .degree = read_integers(config.member_or("degree", "3"), {1, 7})};
  KanEdgeOptions& edges = options.edges;
  // Experiments fit their grids to the samples, and equations need the smoothness of the polynomial extension.
  edges.extension = config.choice_or("extension", SplineExtension::kPolynomial, option_names<SplineExtension>());
  edges.base = config.choice_or("base", edges.base, option_names<KanBase>());
  edges.initialization =
      config.choice_or("initialization", KanInitialization::kThesis, option_names<KanInitialization>());
  if (edges.initialization == KanInitialization::kThesis || config.has("noise")) {
    edges.noise = config.number_or("noise", edges.noise, kNonNegative);
  }
  if (edges.initialization == KanInitialization::kPowerLaw || config.has("exponents")) {
    const Config exponents = config.member_or("exponents", fmt::format("[{}]", fmt::join(edges.exponents, ",")));
    if (exponents.items().size() != 2) exponents.fail("there are two: for the base weights, and for the coefficients");
    edges.exponents = {exponents.items()[0].number(), exponents.items()[1].number()};
  }
  edges.learn_spline_weight = config.boolean_or("learn_spline_weight", false);
  read_edits(config, options);
  try {
    validate(options);
  } catch (const InputError& error) {
    config.fail(error.what());
  }
  return options;
}

std::string shape_text(const KanOptions& kan) {
  std::vector<std::string> columns;
  columns.reserve(kan.shape.size());
  for (const KanNodes& nodes : kan.shape) {
    columns.push_back(nodes.products.empty() ? std::to_string(nodes.sums)
                                             : fmt::format(R"({{"sums": {}, "products": [{}]}})", nodes.sums,
                                                           fmt::join(nodes.products, ", ")));
  }
  return fmt::format("[{}]", fmt::join(columns, ", "));
}

std::string per_layer_text(const std::vector<int>& values) {
  const bool alike = std::ranges::count(values, values[0]) == std::ssize(values);
  return alike ? std::to_string(values[0]) : fmt::format("[{}]", fmt::join(values, ", "));
}

}  // namespace

std::vector<int> NetworkSpec::widths() const {
  std::vector<int> widths;
  if (const auto* mlp = std::get_if<MlpOptions>(&options)) {
    widths = mlp->hidden;
    widths.insert(widths.begin(), mlp->inputs);
    widths.push_back(mlp->outputs);
  } else if (spline() != nullptr) {
    widths = {static_cast<int>(spline()->axes.size()), spline()->outputs};
  } else {
    std::ranges::transform(kan()->shape, std::back_inserter(widths), &KanNodes::count);
  }
  return widths;
}

std::int64_t NetworkSpec::parameters() const {
  return std::visit([](const auto& o) { return parameter_count(o); }, options);
}

int NetworkSpec::highest_order() const {
  if (kan() != nullptr) return std::ranges::min(kan()->degree);
  if (spline() != nullptr) {
    int order = kHighestOrder;
    for (const SplineAxis& axis : spline()->axes) order = std::min(order, detail::highest_order(axis));
    return order;
  }
  return std::get<MlpOptions>(options).activation == Activation::kRelu ? 1 : kHighestOrder;
}

NetworkSpec NetworkSpec::on_grid(const std::vector<int>& grid) const {
  NetworkSpec moved = *this;
  if (auto* changed = std::get_if<KanOptions>(&moved.options); changed != nullptr && !grid.empty()) {
    changed->grid = grid;
    validate(*changed);
  }
  return moved;
}

NetworkSpec NetworkSpec::with_seed(std::uint64_t seed) const {
  NetworkSpec seeded = *this;
  std::visit([seed](auto& o) { o.seed = seed; }, seeded.options);
  return seeded;
}

std::string NetworkSpec::summary() const {
  if (spline() != nullptr) return spline_summary(*spline());
  if (kan() == nullptr) {
    return fmt::format("MLP [{}], {}", fmt::join(widths(), ", "), word_for(std::get<MlpOptions>(options).activation));
  }
  const std::size_t symbols = kan()->symbols.size();
  return fmt::format("KAN {}, degree {}, grid {}{}", shape_text(*kan()), per_layer_text(kan()->degree),
                     per_layer_text(kan()->grid), symbols > 0 ? fmt::format(", symbolic edges: {}", symbols) : "");
}

std::string NetworkSpec::description() const {
  if (spline() != nullptr) return compact_json(spline_description(*spline()));
  if (const auto* mlp = std::get_if<MlpOptions>(&options)) {
    return fmt::format(
        R"({{"type": "mlp", "inputs": {}, "hidden": [{}], "outputs": {}, "activation": "{}", "fourier_features": {}}})",
        mlp->inputs, fmt::join(mlp->hidden, ", "), mlp->outputs, word_for(mlp->activation), mlp->fourier_features);
  }
  const KanEdgeOptions& edges = kan()->edges;
  return fmt::format(R"({{"type": "kan", "shape": {}, "grid": {}, "degree": {}, "extension": "{}", "base": "{}", )"
                     R"("learn_spline_weight": {}{}}})",
                     shape_text(*kan()), per_layer_text(kan()->grid), per_layer_text(kan()->degree),
                     word_for(resolved(edges.extension)), word_for(edges.base), edges.learn_spline_weight,
                     edits_text(*kan()));
}

bool is_spline(const Config& network) {
  return network.is_object() && network.has("type") && network["type"].is_text() && network["type"].text() == "spline";
}

NetworkSpec read_network(const std::string& name, const Config& config, const NetworkDefaults& defaults) {
  enum class Type : std::uint8_t { kMlp, kKan, kSpline };
  NetworkSpec spec{name, {}};
  switch (config.choice_or<Type>("type", defaults.kan || config.has("shape") ? Type::kKan : Type::kMlp,
                                 {{"mlp", Type::kMlp}, {"kan", Type::kKan}, {"spline", Type::kSpline}})) {
    case Type::kMlp: spec.options = read_mlp(config, defaults); break;
    case Type::kKan: spec.options = read_kan(config, defaults); break;
    case Type::kSpline:
      spec.options = read_spline(config, read_size(config, "inputs", defaults.inputs),
                                 read_size(config, "outputs", defaults.outputs), defaults.spline_axes);
  }
  return spec.with_seed(RandomStream(defaults.seed, "network " + name).bits());
}

KanNodes read_nodes(const Config& config) {
  constexpr Range kCounts{0, kWidths.high};
  if (config.is_object()) {
    config.allow({"sums", "products"});
    return {static_cast<int>(config.integer_or("sums", 0, kCounts)),
            read_integers(config.member_or("products", "[]"), {2, 64})};
  }
  if (!config.is_list()) return {static_cast<int>(config.integer(kWidths))};
  const std::vector<int> counts = read_integers(config, kCounts);
  if (counts.size() != 2) config.fail(R"(a column is a number, [sums, products], or {"sums": 1, "products": [2, 3]})");
  return {counts[0], std::vector(counts[1], 2)};
}

KanEdgeIndex read_edge(const Config& config) {
  const std::vector<int> numbers = read_integers(config, {0, kWidths.high});
  if (numbers.size() != 3) config.fail("an edge is [layer, input, output], each counted from 0");
  return {numbers[0], numbers[1], numbers[2]};
}

std::vector<int> read_grid(const Config& config) {
  std::vector<int> grid = read_integers(config, kWidths);
  if (grid.empty()) config.fail("a grid is a number of intervals, or a list with one for each layer");
  return grid;
}

}  // namespace ansatz::detail
