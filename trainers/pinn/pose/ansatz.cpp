#include <ansatz/trainers/pinn/pose/ansatz.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/parse.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/defaults.h>
#include <ansatz/trainers/pinn/pose/field_builder.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>
#include <ansatz/trainers/pinn/pose/spline_calls.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <numbers>

namespace ansatz::detail {
namespace {

// Linear in its weights. A small residual is all high frequencies, which hidden layers learn far too slowly.
constexpr const char* kDefaultCorrection = R"({"hidden": [], "fourier_features": 300})";

std::string name_at_level(const std::string& name, int level) {
  return level == 0 ? name : fmt::format("{}+{}", name, level);
}

NetworkSpec correction_of(const NetworkSpec& own, const Config& config, int level, int dimensions, std::uint64_t seed) {
  if (own.spline() != nullptr) config.fail("a spline takes no correction; give it more cells, or set `accuracy`");
  // All networks share the description, so it must not keep one's sizes.
  const Config copy = Config::parse(config.dump(), config.where());
  NetworkSpec spec = read_network(name_at_level(own.name, level), copy,
                                  {own.inputs(), own.outputs(), false, default_hidden(dimensions, 1), seed});
  auto* mlp = std::get_if<MlpOptions>(&spec.options);
  if (mlp == nullptr || spec.inputs() != own.inputs() || spec.outputs() != own.outputs())
    config.fail("a correction is an MLP, with the inputs and outputs of the network that it corrects");
  mlp->output_gain = 0;
  return spec;
}

}  // namespace

Expr Field::own_part(const Formula& value, Scope& scope) const {
  if (part.empty()) return scope.expression(value);
  const ComplexParts parts = scope.parts(value, Form::kExpression);
  return part == "re" ? parts.re : parts.im;
}

Ansatz::Ansatz(const Config& document, std::uint64_t seed)
    : Problem(document, OpenParameters::kLearned), document_(document) {
  if (document.has("networks")) {
    for (const auto& [name, config] : document["networks"].members()) declare_network(name, config);
  }
  read_tables(document);
  declare_nonlocal(*this, document.has("from_zero"));
  if (document.has("nonlocal_resolution")) nonlocal_resolution_ = document["nonlocal_resolution"].number({0.1, 32});
  read_corrections(document);
  read_fields(document);
  for (const Field& field : fields_) expand(field.symbol);
  scope().check_definitions();
  resolve_networks(seed);
}

// An experiment has them in its stages, and a description in a list.
void Ansatz::read_corrections(const Config& document) {
  if (document.has("corrections")) corrections_ = document["corrections"].items();
  for (const Config& stage : document.has("stages") ? document["stages"].items() : std::vector<Config>{}) {
    if (stage["type"].text() == "correct") corrections_.push_back(stage.member_or("network", kDefaultCorrection));
  }
}

void Ansatz::read_tables(const Config& document) {
  for (const auto& [name, body] :
       document.has("define") ? document["define"].members() : decltype(document.members())()) {
    if (!body.is_object()) continue;
    if (!is_name(name)) body.fail("a table has a plain name, such as `k`; its columns say on what it depends");
    std::string network = "table_" + name;
    while (scope().has_function(network)) network += '_';
    declare_network(network, Config::parse(R"({"type": "spline"})", body.where()));
    uses_.back().table = std::make_shared<Tabulated>(read_tabulated(name, body, coordinates()));
    std::vector<std::string> arguments;
    for (const std::size_t axis : uses_.back().table->axes) arguments.push_back(coordinates()[axis].name);
    scope().define(name,
                   {table_calls_[name] = fmt::format("{}({})", network, fmt::join(arguments, ", ")), body.where()});
  }
}

void Ansatz::declare_network(const std::string& name, const Config& config) {
  const auto call = [this, network = uses_.size()](const std::vector<Expr>& arguments, int output) {
    return call_network(network, arguments, output);
  };
  scope().add_function(name, call, config.where());
  uses_.push_back({name, config});
  if (config.has("inputs")) uses_.back().inputs = static_cast<int>(config["inputs"].integer({1, 1e5}));
}

Expr Ansatz::call_network(std::size_t network, const std::vector<Expr>& arguments, int output) {
  NetworkUse& use = uses_[network];
  std::vector<Expr> inputs;
  for (const Expr argument : arguments) {
    if (std::ranges::any_of(nodes_below({argument}), [](Expr e) { return nonlocal_kind(e).has_value(); }))
      throw InputError("a network's argument cannot be nonlocal");
    const auto c = std::ranges::find(coordinates(), argument, &Coordinate::variable);
    if (c != coordinates().end() && c->periodic && !is_spline(use.config)) {
      const Expr angle = 2 * std::numbers::pi / (c->interval.high - c->interval.low) * argument;
      inputs.insert(inputs.end(), {apply(Op::kCos, angle), apply(Op::kSin, angle)});
    } else {
      inputs.push_back(argument);
    }
  }
  if (use.inputs == 0) use.inputs = static_cast<int>(inputs.size());
  if (use.inputs != std::ssize(inputs)) {
    throw InputError(fmt::format("the network {} has {} inputs elsewhere, but {} here{}", quote(use.name), use.inputs,
                                 inputs.size(),
                                 inputs.size() > arguments.size() ? " (a periodic one counts twice)" : ""));
  }
  if (networks_.empty()) use.calls.push_back(inputs);
  output = std::max(output, 0);
  use.outputs = std::max(use.outputs, output + 1);
  if (!networks_.empty() && output >= networks_[network].outputs()) {
    throw InputError(fmt::format("the network {} has no output {}; they are counted from 0", quote(use.name), output));
  }
  Expr sum = graph().constant(0);
  for (int level = 0; level < levels(); ++level) {
    const auto tag = static_cast<int>(network + level * uses_.size());
    sum = sum + graph().output(graph().call(name_at_level(use.name, level), inputs, tag), output);
  }
  return sum;
}

// Returns the description of each. A complex field becomes two.
std::vector<Config> Ansatz::declare_fields(const Config& fields) {
  std::vector<Config> configs;
  const auto declare = [&](const std::string& name, const Config& config) -> Field& {
    configs.push_back(config);
    return fields_.emplace_back(
        Field{.name = name, .symbol = declare_symbol(name, config.where()), .built = config.is_object()});
  };
  bool has_complex = false;
  for (const auto& [name, config] : fields.members()) {
    const bool is_spelled = config.is_object() && (config.has("re") || config.has("im"));
    if (!is_spelled && !(config.is_object() && config.has("complex") && config["complex"].boolean())) {
      declare(name, config);
      continue;
    }
    if (is_spelled) config.allow({"re", "im"});
    if (config.has("taylor")) config["taylor"].fail("a complex field takes no Taylor terms; state them as conditions");
    for (const char* part : {"re", "im"}) {
      Field& field = declare(name + "_" + part, is_spelled ? config[part] : config);
      field.whole = name;
      field.part = part;
    }
    scope().bind(name, fields_.end()[-2].symbol + imaginary_unit(graph()) * fields_.back().symbol, config.where());
    has_complex = true;
  }
  if (has_complex) scope().allow_complex();
  return configs;
}

void Ansatz::read_guess(const Config& guess, Field& field) {
  field.guess = field.own_part(formula_at(guess), scope());
  if (std::ranges::any_of(nodes_below({*field.guess}),
                          [this](Expr e) { return e->op == Op::kCall && (e->index < 0 || is_trained(e->index)); }))
    guess.fail("a guess is a formula of the coordinates and parameters, without fields or networks");
}

void Ansatz::read_fields(const Config& document) {
  if (!document["fields"].is_object() || document["fields"].members().empty()) {
    document["fields"].fail(R"(name the unknown fields in an object, as in {"u": {}})");
  }
  const std::vector<Config> configs = declare_fields(document["fields"]);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Field& field = fields_[i];
    const Config& config = configs[i];
    if (!field.built) {
      field.formula = formula_at(config);
      continue;
    }
    const FieldBuilder builder(config, document.has("start") ? "growth_" + field.name : "", coordinates(), scope(),
                               [this](Expr e) { return initial_value(e); });
    NetworkUse& use = uses_[network_for(field.name, config.member_or("network", "{}"))];
    const int first = std::exchange(use.outputs_reserved, use.outputs_reserved + builder.outputs());
    field.formula = {builder.formula(use.name, use.outputs_reserved == 1 ? -1 : first, is_spline(use.config)),
                     config.where()};
    field.growth = builder.growth();
    field.scale = builder.scale();
    if (config.has("guess")) read_guess(config["guess"], field);
  }
}

// Fields that name the same entry of `networks` share it, each with outputs of its own.
std::size_t Ansatz::network_for(const std::string& field, const Config& config) {
  const auto position_of = [this](const std::string& name) -> std::size_t {
    return std::ranges::find(uses_, name, &NetworkUse::name) - uses_.begin();
  };
  if (config.is_text()) {
    if (position_of(config.text()) == uses_.size()) config.fail("`networks` has no entry " + quote(config.text()));
    return position_of(config.text());
  }
  std::string name = "net_" + field;
  while (position_of(name) < uses_.size()) name += '_';
  declare_network(name, config);
  return uses_.size() - 1;
}

void Ansatz::resolve_networks(std::uint64_t seed) {
  std::vector<NetworkSpec> networks;
  for (NetworkUse& use : uses_) {
    if (use.table) {
      networks.push_back({use.name, use.table->spline});
      continue;
    }
    if (use.inputs == 0 && !use.config.has("shape")) {
      use.config.fail(fmt::format(
          R"(no field uses this network; call it in a field's formula, or give a field {{"network": "{}"}})",
          use.name));
    }
    const NetworkSpec& spec = networks.emplace_back(
        read_network(use.name, use.config,
                     {use.inputs, std::max(use.outputs, 1), false,
                      default_hidden(static_cast<int>(coordinates().size()), static_cast<int>(uses_.size())), seed,
                      is_spline(use.config) ? argument_ranges(use.calls, *this) : std::vector<SplineAxis>()}));
    if (spec.outputs() < use.outputs || (use.inputs > 0 && spec.inputs() != use.inputs)) {
      use.config.fail(fmt::format("the formulas give it {} inputs and use {} outputs, but it has {} and {}", use.inputs,
                                  use.outputs, spec.inputs(), spec.outputs()));
    }
    use.inputs = spec.inputs();
  }
  for (int level = 1; level < levels(); ++level) {
    for (std::size_t k = 0; k < uses_.size(); ++k) {
      networks.push_back(
          correction_of(networks[k], corrections_[level - 1], level, static_cast<int>(coordinates().size()), seed));
    }
  }
  networks_ = std::move(networks);
}

void Ansatz::describe_fields_as(const Ansatz& original) {
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    fields_[i].built = original.fields_[i].built;
    fields_[i].growth = original.fields_[i].growth;
    fields_[i].scale = original.fields_[i].scale;
  }
}

std::string Ansatz::description() const {
  Json description = Json::object();
  for (const char* key : {"domain", "periodic", "parameters", "define", "nonlocal_resolution", "from_zero"}) {
    if (document_.has(key)) description[key] = document_[key].json();
  }
  for (const auto& [name, call] : table_calls_) description["define"][name] = call;
  if (region() != nullptr) description["region"] = parse_json(named_region().description, "a description");
  for (std::size_t k = 0; k < networks_.size(); ++k) {
    Json network = parse_json(networks_[k].description(), "a description");
    if (level_of(k) == 0) {
      description["networks"][networks_[k].name] = std::move(network);
    } else if (k % uses_.size() == 0) {
      for (const char* own : {"inputs", "outputs"}) network.erase(own);
      description["corrections"].push_back(std::move(network));
    }
  }
  for (const Field& field : fields_) write_formula(field, field.formula.text, description);
  return compact_json(description);
}

void Ansatz::write_formula(const Field& field, const std::string& text, Json& document) {
  if (field.part == "re") document["fields"][field.whole] = Json::object();
  (field.part.empty() ? document["fields"][field.name] : document["fields"][field.whole][field.part]) = text;
}

Expr Ansatz::spelled_formally(Expr e) {  // NOLINT(misc-no-recursion): no field depends on itself.
  std::map<Expr, Expr> formulas;
  for (const Expr symbol : symbols_in(e)) {
    const Field& field = *field_of(symbol);
    if (!field.built) formulas[symbol] = spelled_formally(scope().formal().expression(field.formula));
  }
  return substitute({e}, formulas)[0];
}

std::int64_t Ansatz::offset(std::size_t network) const {
  std::int64_t sum = 0;
  for (std::size_t i = 0; i < network; ++i) sum += networks_[i].parameters();
  return sum;
}

const Field* Ansatz::field_of(Expr e) const {
  return is_symbol(e) ? &*std::ranges::find(fields_, e[0]->name, &Field::name) : nullptr;
}

Expr Ansatz::expansion_of(const std::string& symbol) {
  const Field& field = *std::ranges::find(fields_, symbol, &Field::name);
  const auto [entry, is_new] = expansions_.try_emplace(field.name);
  std::optional<Expr>& expansion = entry->second;
  if (is_new) expansion = expand(scope().expression(field.formula));
  if (!expansion) throw InputError(field.formula.where + ": the field's formula depends on the field itself");
  return *expansion;
}

std::vector<double> Ansatz::learned_values(std::span<const double> x) const {
  std::vector<double> values(learned().size());
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = learned()[k].from_free(x.last(values.size())[k]);
  return values;
}

std::vector<std::pair<std::string, double>> Ansatz::parameter_values(std::span<const double> x) const {
  const std::vector<double> current = learned_values(x);
  auto next = current.begin();
  std::vector<std::pair<std::string, double>> values;
  values.reserve(parameters().size());
  for (const Parameter& p : parameters()) values.emplace_back(p.name, p.learned ? *next++ : p.initial);
  return values;
}

}  // namespace ansatz::detail
