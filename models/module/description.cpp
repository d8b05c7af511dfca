#include <ansatz/models/module/description.h>

#include <ansatz/models/module/option_names.h>

#include <nlohmann/json.hpp>

#include <charconv>
#include <climits>

namespace ansatz::detail {
namespace {

// Each struct lists its members once, for both directions.

template <class Visit>
void members(KanEdgeOptions& o, const Visit& visit) {
  visit("extension", o.extension);
  visit("base", o.base);
  visit("range", o.range);
  visit("initialization", o.initialization);
  visit("noise", o.noise);
  visit("exponents", o.exponents);
  visit("learn_spline_weight", o.learn_spline_weight);
}

template <class Visit>
void members(KanLayerOptions& o, const Visit& visit) {
  visit("inputs", o.inputs);
  visit("outputs", o.outputs);
  visit("grid", o.grid);
  visit("degree", o.degree);
  visit("edges", o.edges);
  visit("seed", o.seed);
}

template <class Visit>
void members(KanNodes& o, const Visit& visit) {
  visit("sums", o.sums);
  visit("products", o.products);
}

template <class Visit>
void members(KanEdgeIndex& o, const Visit& visit) {
  visit("layer", o.layer);
  visit("input", o.input);
  visit("output", o.output);
}

template <class Visit>
void members(KanSymbol& o, const Visit& visit) {
  visit("edge", o.edge);
  visit("function", o.function);
}

template <class Visit>
void members(KanOptions& o, const Visit& visit) {
  visit("shape", o.shape);
  visit("grid", o.grid);
  visit("degree", o.degree);
  visit("edges", o.edges);
  visit("seed", o.seed);
  visit("removed", o.removed);
  visit("symbols", o.symbols);
  visit("used_inputs", o.used_inputs);
}

template <class Visit>
void members(MlpOptions& o, const Visit& visit) {
  visit("inputs", o.inputs);
  visit("hidden", o.hidden);
  visit("outputs", o.outputs);
  visit("activation", o.activation);
  visit("initialization", o.initialization);
  visit("frequency", o.frequency);
  visit("fourier_features", o.fourier_features);
  visit("fourier_scale", o.fourier_scale);
  visit("output_gain", o.output_gain);
  visit("seed", o.seed);
}

template <class Visit>
void members(SplineAxis& o, const Visit& visit) {
  visit("degree", o.degree);
  visit("knots", o.knots);
  visit("ends", o.ends);
}

template <class Visit>
void members(SplineOptions& o, const Visit& visit) {
  visit("axes", o.axes);
  visit("outputs", o.outputs);
  visit("seed", o.seed);
}

template <class Visit>
void members(Continuation& o, const Visit& visit) {
  visit("type", o.type);
  visit("order", o.order);
  visit("points", o.points);
}

template <class Visit>
void members(FnoAxis& o, const Visit& visit) {
  visit("modes", o.modes);
  visit("continuation", o.continuation);
  visit("grid", o.grid);
  visit("coordinate", o.coordinate);
}

template <class Visit>
void members(FnoOptions& o, const Visit& visit) {
  visit("inputs", o.inputs);
  visit("outputs", o.outputs);
  visit("axes", o.axes);
  visit("width", o.width);
  visit("layers", o.layers);
  visit("activation", o.activation);
  visit("scale_informed", o.scale_informed);
  visit("seed", o.seed);
}

template <class Visit>
void members(KanoOptions& o, const Visit& visit) {
  visit("symbol", o.symbol);
  visit("activation", o.activation);
  visit("bandwidth", o.bandwidth);
}

constexpr std::array kNetworkKinds{"kan", "mlp", "fno", "kano", "spline"};

template <class Enum>
Choices<Enum> saved_names() {
  Choices<Enum> names = option_names<Enum>();
  if constexpr (requires { Enum::kAutomatic; }) names.emplace_back("auto", Enum::kAutomatic);
  return names;
}

template <class T>
Json written(const T& value) {
  if constexpr (std::is_same_v<T, SplineExtension>) {
    return word_for(resolved(value));  // A file says what it computes, whatever a later default may be.
  } else if constexpr (std::is_enum_v<T>) {
    return word_for(value, saved_names<T>());
  } else if constexpr (std::is_same_v<T, std::uint64_t>) {
    return std::to_string(value);  // As a number, it would lose digits.
  } else if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>) {
    return value;
  } else if constexpr (std::is_same_v<T, NetworkOptions>) {
    return {{kNetworkKinds[value.index()], std::visit([](const auto& own) { return written(own); }, value)}};
  } else if constexpr (requires { value.has_value(); }) {
    return value ? written(*value) : Json(false);
  } else if constexpr (std::ranges::range<T>) {
    Json list = Json::array();
    for (const auto& item : value) list.push_back(written<typename T::value_type>(item));
    return list;
  } else {
    Json object = Json::object();
    T copy = value;
    members(copy, [&](const char* name, const auto& member) { object[name] = written(member); });
    return object;
  }
}

template <class T>
T parsed(const Config& config) {
  T value{};
  if constexpr (std::is_enum_v<T>) {
    value = config.choice(saved_names<T>());
  } else if constexpr (std::is_same_v<T, std::uint64_t>) {
    const std::string digits = config.text();
    if (std::from_chars(digits.data(), digits.data() + digits.size(), value).ec != std::errc())
      config.fail("expected the digits of a seed");
  } else if constexpr (std::is_same_v<T, bool>) {
    value = config.boolean();
  } else if constexpr (std::is_same_v<T, int>) {
    value = static_cast<int>(config.integer({INT_MIN, INT_MAX}));
  } else if constexpr (std::is_same_v<T, double>) {
    value = config.number();
  } else if constexpr (std::is_same_v<T, std::string>) {
    value = config.text();
  } else if constexpr (std::is_same_v<T, std::array<double, 2>>) {
    const auto pair = parsed<std::vector<double>>(config);
    if (pair.size() != 2) config.fail("expected two numbers");
    value = {pair[0], pair[1]};
  } else if constexpr (std::is_same_v<T, NetworkOptions>) {
    if (config.has("kan")) return parsed<KanOptions>(config["kan"]);
    if (config.has("mlp")) return parsed<MlpOptions>(config["mlp"]);
    if (config.has("spline")) return parsed<SplineOptions>(config["spline"]);
    if (config.has("fno")) return parsed<FnoOptions>(config["fno"]);
    value = parsed<KanoOptions>(config["kano"]);
  } else if constexpr (requires { value.has_value(); }) {
    if (config.is_object()) value = parsed<typename T::value_type>(config);
  } else if constexpr (std::ranges::range<T>) {
    for (const Config& item : config.items()) value.push_back(parsed<typename T::value_type>(item));
  } else {
    members(value, [&]<class Member>(const char* name, Member& member) { member = parsed<Member>(config[name]); });
  }
  return value;
}

}  // namespace

template <class Options>
std::string describe_options(const Options& options) {
  return compact_json(written(options));
}

template <class Options>
Options read_options(const Config& description) {
  return parsed<Options>(description);
}

template std::string describe_options(const KanLayerOptions&);
template KanLayerOptions read_options(const Config&);
template std::string describe_options(const KanOptions&);
template KanOptions read_options(const Config&);
template std::string describe_options(const MlpOptions&);
template MlpOptions read_options(const Config&);
template std::string describe_options(const SplineOptions&);
template SplineOptions read_options(const Config&);
template std::string describe_options(const FnoOptions&);
template FnoOptions read_options(const Config&);
template std::string describe_options(const KanoOptions&);
template KanoOptions read_options(const Config&);
template std::string describe_options(const NetworkOptions&);
template NetworkOptions read_options(const Config&);

}  // namespace ansatz::detail
