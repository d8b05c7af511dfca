#include <ansatz/trainers/loop/network_spec.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/random.h>
#include <ansatz/trainers/loop/activation_names.h>

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace ansatz::detail {
namespace {

constexpr Range kWidths{1, 100'000};

const Choices<SplineExtension> kExtensions{{"polynomial", SplineExtension::kPolynomial},
                                           {"linear", SplineExtension::kLinear},
                                           {"zero", SplineExtension::kZero}};
const Choices<KanBase> kBases{{"silu", KanBase::kSilu}, {"identity", KanBase::kIdentity}, {"none", KanBase::kNone}};

template <class T>
const std::string& word_for(T value, const Choices<T>& choices) {
  return std::ranges::find(choices, value, &Choices<T>::value_type::second)->first;
}

std::vector<int> read_integers(const Setting& setting, Range range) {
  std::vector<int> values;
  for (const Setting& item : one_or_many(setting)) {
    values.push_back(static_cast<int>(item.integer(range)));
  }
  return values;
}

int read_size(const Setting& setting, const char* key, int fallback) {
  return static_cast<int>(fallback > 0 ? setting.integer_or(key, fallback, kWidths) : setting[key].integer(kWidths));
}

MlpOptions read_mlp(const Setting& setting, const NetworkDefaults& defaults) {
  setting.allow({"type", "hidden", "activation", "initialization", "frequency", "fourier_features", "fourier_scale",
                 "output_gain", "inputs", "outputs"});
  MlpOptions options;
  options.hidden =
      read_integers(setting.member_or("hidden", fmt::format("[{}]", fmt::join(defaults.mlp_hidden, ","))), kWidths);
  options.activation = setting.choice_or("activation", options.activation, activation_names());
  options.initialization = setting.choice_or<MlpInitialization>("initialization", options.initialization,
                                                                {{"auto", MlpInitialization::kAutomatic},
                                                                 {"lecun", MlpInitialization::kLecun},
                                                                 {"glorot", MlpInitialization::kGlorot},
                                                                 {"he", MlpInitialization::kHe},
                                                                 {"siren", MlpInitialization::kSiren}});
  if (options.activation == Activation::kSine || options.initialization == MlpInitialization::kSiren ||
      setting.has("frequency")) {
    options.frequency = setting.number_or("frequency", options.frequency, kPositive);
  }
  options.fourier_features = static_cast<int>(setting.integer_or("fourier_features", 0, {0, kWidths.high}));
  if (options.fourier_features > 0 || setting.has("fourier_scale")) {
    options.fourier_scale = setting.number_or("fourier_scale", options.fourier_scale, kPositive);
  }
  options.output_gain = setting.number_or("output_gain", options.output_gain, kNonNegative);
  options.inputs = read_size(setting, "inputs", defaults.inputs);
  options.outputs = read_size(setting, "outputs", defaults.outputs);
  return options;
}

std::vector<KanNodes> read_shape(const Setting& setting, const NetworkDefaults& defaults) {
  std::vector<KanNodes> shape;
  if (setting.has("shape")) {
    for (const char* key : {"hidden", "inputs", "outputs"}) {
      if (setting.has(key)) setting[key].fail("`shape` already says this; give one or the other");
    }
    for (const Setting& column : setting["shape"].items()) shape.push_back(read_nodes(column));
    return shape;
  }
  shape.emplace_back(read_size(setting, "inputs", defaults.inputs));
  const std::string usual = fmt::format("[{}]", std::min(2 * shape[0].sums + 1, 8));
  for (const Setting& column : setting.member_or("hidden", usual).items()) shape.push_back(read_nodes(column));
  shape.emplace_back(read_size(setting, "outputs", defaults.outputs));
  return shape;
}

void read_edits(const Setting& setting, KanOptions& options) {
  const auto items = [&](const char* key) { return setting.has(key) ? setting[key].items() : std::vector<Setting>{}; };
  for (const Setting& edge : items("removed")) options.removed.push_back(read_edge(edge));
  for (const Setting& symbol : items("symbols")) {
    symbol.allow({"edge", "function"});
    options.symbols.push_back({read_edge(symbol["edge"]), symbol["function"].text()});
  }
  for (const Setting& used : items("used_inputs")) options.used_inputs.push_back(used.boolean());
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
  const std::string text = edits.dump();
  return edits.empty() ? "" : ", " + text.substr(1, text.size() - 2);
}

KanOptions read_kan(const Setting& setting, const NetworkDefaults& defaults) {
  setting.allow({"type", "shape", "hidden", "inputs", "outputs", "grid", "degree", "extension", "base",
                 "initialization", "noise", "exponents", "learn_spline_weight", "removed", "symbols", "used_inputs"});
  KanOptions options{.shape = read_shape(setting, defaults),
                     .grid = read_grid(setting.member_or("grid", "5")),
                     .degree = read_integers(setting.member_or("degree", "3"), {1, 7})};
  KanEdgeOptions& edges = options.edges;
  edges.extension = setting.choice_or("extension", edges.extension, kExtensions);
  edges.base = setting.choice_or("base", edges.base, kBases);
  edges.initialization = setting.choice_or<KanInitialization>("initialization", edges.initialization,
                                                              {{"thesis", KanInitialization::kThesis},
                                                               {"lecun", KanInitialization::kLecun},
                                                               {"glorot", KanInitialization::kGlorot},
                                                               {"power_law", KanInitialization::kPowerLaw}});
  if (edges.initialization == KanInitialization::kThesis || setting.has("noise")) {
    edges.noise = setting.number_or("noise", edges.noise, kNonNegative);
  }
  if (edges.initialization == KanInitialization::kPowerLaw || setting.has("exponents")) {
    const Setting exponents = setting.member_or("exponents", fmt::format("[{}]", fmt::join(edges.exponents, ",")));
    if (exponents.items().size() != 2) exponents.fail("there are two: for the base weights, and for the coefficients");
    edges.exponents = {exponents.items()[0].number(), exponents.items()[1].number()};
  }
  edges.learn_spline_weight = setting.boolean_or("learn_spline_weight", false);
  read_edits(setting, options);
  try {
    validate(options);
  } catch (const InputError& error) {
    setting.fail(error.what());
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
  if (kan() == nullptr) {
    return fmt::format("MLP [{}], {}", fmt::join(widths(), ", "),
                       word_for(std::get<MlpOptions>(options).activation, activation_names()));
  }
  const std::size_t symbols = kan()->symbols.size();
  return fmt::format("KAN {}, degree {}, grid {}{}", shape_text(*kan()), per_layer_text(kan()->degree),
                     per_layer_text(kan()->grid), symbols > 0 ? fmt::format(", symbolic edges: {}", symbols) : "");
}

std::string NetworkSpec::description() const {
  if (const auto* mlp = std::get_if<MlpOptions>(&options)) {
    return fmt::format(
        R"({{"type": "mlp", "inputs": {}, "hidden": [{}], "outputs": {}, "activation": "{}", "fourier_features": {}}})",
        mlp->inputs, fmt::join(mlp->hidden, ", "), mlp->outputs, word_for(mlp->activation, activation_names()),
        mlp->fourier_features);
  }
  const KanEdgeOptions& edges = kan()->edges;
  return fmt::format(R"({{"type": "kan", "shape": {}, "grid": {}, "degree": {}, "extension": "{}", "base": "{}", )"
                     R"("learn_spline_weight": {}{}}})",
                     shape_text(*kan()), per_layer_text(kan()->grid), per_layer_text(kan()->degree),
                     word_for(edges.extension, kExtensions), word_for(edges.base, kBases), edges.learn_spline_weight,
                     edits_text(*kan()));
}

NetworkSpec read_network(const std::string& name, const Setting& setting, const NetworkDefaults& defaults) {
  const bool kan =
      setting.choice_or<bool>("type", defaults.kan || setting.has("shape"), {{"mlp", false}, {"kan", true}});
  const NetworkSpec spec =
      kan ? NetworkSpec{name, read_kan(setting, defaults)} : NetworkSpec{name, read_mlp(setting, defaults)};
  return spec.with_seed(RandomStream(defaults.seed, "network " + name).bits());
}

KanNodes read_nodes(const Setting& setting) {
  constexpr Range kCounts{0, kWidths.high};
  if (setting.is_object()) {
    setting.allow({"sums", "products"});
    return {static_cast<int>(setting.integer_or("sums", 0, kCounts)),
            read_integers(setting.member_or("products", "[]"), {2, 64})};
  }
  if (!setting.is_list()) return {static_cast<int>(setting.integer(kWidths))};
  const std::vector<int> counts = read_integers(setting, kCounts);
  if (counts.size() != 2) setting.fail(R"(a column is a number, [sums, products], or {"sums": 1, "products": [2, 3]})");
  return {counts[0], std::vector(counts[1], 2)};
}

KanEdgeIndex read_edge(const Setting& setting) {
  const std::vector<int> numbers = read_integers(setting, {0, kWidths.high});
  if (numbers.size() != 3) setting.fail("an edge is [layer, input, output], each counted from 0");
  return {numbers[0], numbers[1], numbers[2]};
}

std::vector<int> read_grid(const Setting& setting) {
  std::vector<int> grid = read_integers(setting, kWidths);
  if (grid.empty()) setting.fail("a grid is a number of intervals, or a list with one for each layer");
  return grid;
}

}  // namespace ansatz::detail
