#include <ansatz/trainers/problem/symbols.h>

#include <ansatz/core/expr/calculus.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

Parameter read_learned(const std::string& name, const Config& config, Scope& scope) {
  config.allow({"initial", "bounds"});
  Parameter parameter{.name = name, .initial = scope.number(formula_at(config["initial"])), .learned = true};
  if (!config.has("bounds")) return parameter;
  const Interval bounds = read_interval(config["bounds"], scope);
  parameter.low = bounds.low;
  parameter.high = bounds.high;
  if (parameter.initial <= bounds.low || parameter.initial >= bounds.high) {
    config["initial"].fail(
        fmt::format("{} must lie strictly between the bounds {} and {}", parameter.initial, bounds.low, bounds.high));
  }
  return parameter;
}

// Defines those that are formulas, and returns all.
std::vector<std::pair<std::string, Config>> define_parameters(const Config& document, Scope& scope) {
  if (!document.has("parameters")) return {};
  auto configs = document["parameters"].members();
  for (const auto& [name, config] : configs) {
    if (!is_name(name)) config.fail("a name has letters, digits and `_`, and starts with a letter");
    if (!config.is_object()) scope.define(name, formula_at(config));
  }
  return configs;
}

}  // namespace

// Unlike a sigmoid, the sine never saturates, so a parameter that touches a bound can come back.
Expr Parameter::from_free(Expr free) const {
  if (std::isfinite(low) && std::isfinite(high)) return (low + high) / 2 + (high - low) / 2 * apply(Op::kSin, free);
  if (std::isfinite(low)) return low + apply(Op::kExp, free);
  return std::isfinite(high) ? high - apply(Op::kExp, free) : free;
}

double Parameter::from_free(double free) const {
  Graph graph;
  return from_free(graph.constant(free)).constant().value_or(std::nan(""));
}

double Parameter::slope_at(double free) const {
  Graph graph;
  const Expr variable = free_variable(graph);
  const Expr slope = derivative(from_free(variable), variable);
  return substitute({slope}, {{variable, graph.constant(free)}})[0].constant().value_or(std::nan(""));
}

double Parameter::to_free(double value) const {
  if (std::isfinite(low) && std::isfinite(high)) return std::asin((2 * value - low - high) / (high - low));
  if (std::isfinite(low)) return std::log(value - low);
  return std::isfinite(high) ? std::log(high - value) : value;
}

Formula formula_at(const Config& config) { return {config.formula(), config.where()}; }

void read_definitions(const Config& document, Scope& scope, bool leaves_tables) {
  if (!document.has("define")) return;
  for (const auto& [head, body] : document["define"].members()) {
    if (!leaves_tables || !body.is_object()) scope.define(head, formula_at(body));
  }
}

std::vector<Parameter> read_parameters(const Config& document, Scope& scope) {
  Graph& graph = scope.graph();
  const auto configs = define_parameters(document, scope);
  std::vector<Parameter> parameters(configs.size());
  for (std::size_t i = 0; i < configs.size(); ++i) {
    const auto& [name, config] = configs[i];
    if (!config.is_object()) continue;
    parameters[i] = read_learned(name, config, scope);
    scope.bind(name, parameters[i].from_free(parameters[i].free_variable(graph)), config.where());
  }
  for (std::size_t i = 0; i < configs.size(); ++i) {
    if (!parameters[i].learned) parameters[i] = {configs[i].first, scope.number(formula_at(configs[i].second))};
  }
  return parameters;
}

std::vector<RangedParameter> read_ranged_parameters(const Config& document, Scope& scope) {
  std::vector<RangedParameter> ranged;
  for (const auto& [name, config] : define_parameters(document, scope)) {
    if (!config.is_object()) continue;
    config.allow({"range", "value"});
    RangedParameter parameter{name, scope.graph().variable(name), read_interval(config["range"], scope), std::nullopt};
    if (parameter.range.stretched) config["range"].fail("a range needs finite ends");
    if (config.has("value")) parameter.value = scope.number(formula_at(config["value"]));
    scope.bind(name, parameter.variable, config.where());
    ranged.push_back(std::move(parameter));
  }
  return ranged;
}

double read_extended_number(const Config& config, Scope& scope) {
  const Formula formula = formula_at(config);
  const bool negative = formula.text.starts_with('-');
  const std::string word = formula.text.substr(negative || formula.text.starts_with('+') ? 1 : 0);
  if (word != "inf" && word != "Inf" && word != "infinity" && word != "Infinity") return scope.number(formula);
  return (negative ? -1 : 1) * std::numeric_limits<double>::infinity();
}

Interval read_interval(const Config& config, Scope& scope) {
  if (!config.is_list() || config.items().size() != 2) {
    config.fail(R"(an interval is written [low, high], such as [0, 1] or [0, "inf"])");
  }
  const double low = read_extended_number(config.items()[0], scope);
  const double high = read_extended_number(config.items()[1], scope);
  if (low >= high)
    config.fail(fmt::format("the lower end must be below the upper end, but they are {} and {}", low, high));
  return Interval::between(low, high);
}

}  // namespace ansatz::detail
