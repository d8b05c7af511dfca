#include <ansatz/trainers/operator/formulas.h>

#include <algorithm>

namespace ansatz::detail {

OperatorFormulas::OperatorFormulas(const Config& document) : Problem(document, OpenParameters::kRanged) {
  if (coordinates().size() > 3) document["domain"].fail("an operator has one, two or three coordinates");
  for (const Coordinate& c : coordinates()) {
    if (c.interval.stretched) document["domain"][c.name].fail("an operator needs a finite interval");
  }
  static_cast<void>(document.member_or("periodic", "[]"));
  for (const auto& [name, config] : document.member_or("functions", "{}").members()) {
    functions_.push_back({name, channel_of(kFunctionsTag, static_cast<int>(functions_.size()))});
    declare_symbol(name, config.where());
  }
  for (const auto& [name, config] : document["fields"].members()) {
    fields_.push_back({name, read_field(config, static_cast<int>(fields_.size()))});
    declare_symbol(name, config.where());
  }
  if (fields_.empty()) document["fields"].fail("there must be a field");
}

Expr OperatorFormulas::expansion_of(const std::string& symbol) {
  const auto function = std::ranges::find(functions_, symbol, &Named::name);
  return (function != functions_.end() ? function : std::ranges::find(fields_, symbol, &Named::name))->value;
}

Expr OperatorFormulas::channel_of(int tag, int channel) {
  return graph().output(graph().call(tag == kFunctionsTag ? "input" : "N", coordinate_variables(), tag), channel);
}

Expr OperatorFormulas::read_field(const Config& config, int channel) {
  if (!config.is_object()) {
    Scope own = scope();
    own.bind("N", channel_of(0, channel), config.where());
    return expand(own.expression(formula_at(config)));
  }
  config.allow({"parity"});
  std::vector<std::pair<int, double>> images{{0, 1.0}};
  for (const auto& [name, parity] : config.member_or("parity", "{}").members()) {
    const std::size_t axis = axis_named(coordinates(), name, parity);
    const auto sign = parity.choice<double>({{"even", 1}, {"odd", -1}});
    const Interval& side = coordinates()[axis].interval;
    if (side.low != -side.high) parity.fail("this needs a domain symmetric about 0");
    for (std::size_t k = images.size(); k-- > 0;) {
      images[k].second /= 2;
      images.emplace_back(images[k].first | 1 << axis, sign * images[k].second);
    }
  }
  Expr sum = graph().constant(0);
  for (const auto& [mirror, weight] : images) sum = sum + weight * channel_of(mirror, channel);
  return sum;
}

}  // namespace ansatz::detail
