#include <ansatz/trainers/problem/symbols.h>

#include <fmt/core.h>

#include <cmath>

namespace ansatz::detail {
namespace {

Parameter read_learned(const std::string& name, const Setting& setting, Scope& scope) {
  setting.allow({"initial", "bounds"});
  Parameter parameter{.name = name, .initial = scope.number(formula_at(setting["initial"])), .learned = true};
  if (!setting.has("bounds")) return parameter;
  const Interval bounds = read_interval(setting["bounds"], scope);
  parameter.low = bounds.low;
  parameter.high = bounds.high;
  if (parameter.initial <= bounds.low || parameter.initial >= bounds.high) {
    setting["initial"].fail(
        fmt::format("{} must lie strictly between the bounds {} and {}", parameter.initial, bounds.low, bounds.high));
  }
  return parameter;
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

double Parameter::to_free(double value) const {
  if (std::isfinite(low) && std::isfinite(high)) return std::asin((2 * value - low - high) / (high - low));
  if (std::isfinite(low)) return std::log(value - low);
  return std::isfinite(high) ? std::log(high - value) : value;
}

Formula formula_at(const Setting& setting) { return {setting.formula(), setting.where()}; }

void read_definitions(const Setting& document, Scope& scope) {
  if (!document.has("define")) return;
  for (const auto& [head, body] : document["define"].members()) scope.define(head, formula_at(body));
}

std::vector<Parameter> read_parameters(const Setting& document, Scope& scope) {
  std::vector<Parameter> parameters;
  if (!document.has("parameters")) return parameters;
  Graph& graph = scope.graph();
  const auto settings = document["parameters"].members();
  for (const auto& [name, setting] : settings) {
    if (!is_name(name)) setting.fail("a name has letters, digits and `_`, and starts with a letter");
    if (!setting.is_object()) scope.define(name, formula_at(setting));
  }
  parameters.resize(settings.size());
  for (std::size_t i = 0; i < settings.size(); ++i) {
    const auto& [name, setting] = settings[i];
    if (!setting.is_object()) continue;
    parameters[i] = read_learned(name, setting, scope);
    scope.bind(name, parameters[i].from_free(parameters[i].free_variable(graph)), setting.where());
  }
  for (std::size_t i = 0; i < settings.size(); ++i) {
    if (!parameters[i].learned) parameters[i] = {settings[i].first, scope.number(formula_at(settings[i].second))};
  }
  return parameters;
}

double read_extended_number(const Setting& setting, Scope& scope) {
  const Formula formula = formula_at(setting);
  const bool negative = formula.text.starts_with('-');
  const std::string word = formula.text.substr(negative || formula.text.starts_with('+') ? 1 : 0);
  if (word != "inf" && word != "Inf" && word != "infinity" && word != "Infinity") return scope.number(formula);
  return (negative ? -1 : 1) * std::numeric_limits<double>::infinity();
}

Interval read_interval(const Setting& setting, Scope& scope) {
  if (!setting.is_list() || setting.items().size() != 2) {
    setting.fail(R"(an interval is written [low, high], such as [0, 1] or [0, "inf"])");
  }
  const double low = read_extended_number(setting.items()[0], scope);
  const double high = read_extended_number(setting.items()[1], scope);
  if (low >= high)
    setting.fail(fmt::format("the lower end must be below the upper end, but they are {} and {}", low, high));
  return Interval::between(low, high);
}

}  // namespace ansatz::detail
