#include <ansatz/trainers/operator/formulas.h>

#include <ansatz/core/text.h>
#include <ansatz/trainers/problem/symbols.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

Interval read_finite_interval(const Config& config, Scope& scope) {
  const Interval interval = read_interval(config, scope);
  if (interval.stretched) config.fail("an operator needs a finite interval");
  return interval;
}

}  // namespace

OperatorFormulas::OperatorFormulas(const Config& document) {
  read_definitions(document, scope_);
  if (document.has("parameters")) read_ranges(document["parameters"]);
  read_domain(document);
  for (const auto& [name, config] : document.member_or("functions", "{}").members()) {
    functions.push_back({name, channel_of(kFunctionsTag, static_cast<int>(functions.size()))});
    scope_.bind(name, functions.back().value, config.where());
  }
  for (const auto& [name, config] : document["fields"].members()) {
    fields.push_back({name, read_field(config, static_cast<int>(fields.size()))});
    scope_.bind(name, fields.back().value, config.where());
  }
  if (fields.empty()) document["fields"].fail("there must be a field");
}

std::size_t OperatorFormulas::axis_named(const std::string& name, const Config& place) const {
  const auto found = std::ranges::find(axes, name, &Axis::name);
  if (found == axes.end()) place.fail("the domain has no coordinate " + quote(name));
  return found - axes.begin();
}

void OperatorFormulas::read_domain(const Config& document) {
  for (const auto& [name, config] : document["domain"].members()) {
    axes.push_back({name, scope_.add_coordinate(name, config.where()), read_finite_interval(config, scope_)});
  }
  if (axes.empty() || axes.size() > 3) document["domain"].fail("an operator has one, two or three coordinates");
  for (const Config& name : document.member_or("periodic", "[]").items()) {
    axes[axis_named(name.text(), name)].periodic = true;
  }
}

void OperatorFormulas::read_ranges(const Config& parameters) {
  for (const auto& [name, config] : parameters.members()) {
    if (!config.is_object()) scope_.define(name, formula_at(config));
  }
  for (const auto& [name, config] : parameters.members()) {
    if (!config.is_object()) continue;
    config.allow({"range", "value"});
    Ranged& parameter = ranged.emplace_back(Ranged{
        .name = name, .variable = graph_.variable(name), .range = read_finite_interval(config["range"], scope_)});
    if (config.has("value")) parameter.value = scope_.number(formula_at(config["value"]));
    scope_.bind(name, parameter.variable, config.where());
  }
}

Expr OperatorFormulas::channel_of(int tag, int channel) {
  return graph_.output(graph_.call(tag == kFunctionsTag ? "input" : "N", variables_of(axes), tag), channel);
}

Expr OperatorFormulas::read_field(const Config& config, int channel) {
  if (!config.is_object()) {
    Scope own = scope_;
    own.bind("N", channel_of(0, channel), config.where());
    return own.expression(formula_at(config));
  }
  config.allow({"parity"});
  std::vector<std::pair<int, double>> images{{0, 1.0}};
  for (const auto& [name, parity] : config.member_or("parity", "{}").members()) {
    const std::size_t axis = axis_named(name, parity);
    const auto sign = parity.choice<double>({{"even", 1}, {"odd", -1}});
    if (axes[axis].interval.low != -axes[axis].interval.high) parity.fail("this needs a domain symmetric about 0");
    for (std::size_t k = images.size(); k-- > 0;) {
      images[k].second /= 2;
      images.emplace_back(images[k].first | 1 << axis, sign * images[k].second);
    }
  }
  Expr sum = graph_.constant(0);
  for (const auto& [mirror, weight] : images) sum = sum + weight * channel_of(mirror, channel);
  return sum;
}

std::vector<Expr> variables_of(const std::vector<OperatorFormulas::Axis>& axes) {
  std::vector<Expr> variables(axes.size());
  std::ranges::transform(axes, variables.begin(), &OperatorFormulas::Axis::variable);
  return variables;
}

}  // namespace ansatz::detail
