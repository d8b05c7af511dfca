#include <ansatz/trainers/problem/problem.h>

#include <ansatz/core/expr/calculus.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace ansatz::detail {
namespace {

constexpr int kSymbolTag = -1;

}  // namespace

Problem::Problem(const Config& document, OpenParameters open) {
  read_definitions(document, scope_, /*leaves_tables=*/open == OpenParameters::kLearned);
  if (open == OpenParameters::kRanged) {
    ranged_ = read_ranged_parameters(document, scope_);
  } else {
    parameters_ = read_parameters(document, scope_);
  }
  std::ranges::copy_if(parameters_, std::back_inserter(learned_), &Parameter::learned);
  for (const Parameter& p : learned_) labels_[p.from_free(p.free_variable(graph_))] = p.name;
  coordinates_ = read_domain(document, scope_);
  region_ = read_region(document, coordinates_, scope_);
}

std::vector<Expr> Problem::coordinate_variables() const {
  std::vector<Expr> variables(coordinates_.size());
  std::ranges::transform(coordinates_, variables.begin(), &Coordinate::variable);
  return variables;
}

void Problem::blank_outside(const Columns& points, Columns& values) const {
  if (region() == nullptr) return;
  for (std::size_t k = 0; const bool inside : region()->contains(points)) {
    for (std::vector<double>& column : values) column[k] = inside ? column[k] : std::nan("");
    ++k;
  }
}

std::vector<Expr> Problem::free_variables() {
  std::vector<Expr> variables(learned_.size());
  std::ranges::transform(learned_, variables.begin(), [this](const Parameter& p) { return p.free_variable(graph_); });
  return variables;
}

std::optional<double> Problem::initial_value(Expr e) {
  std::map<Expr, Expr> values;
  for (const Parameter& p : learned_) values[p.free_variable(graph_)] = graph_.constant(p.to_free(p.initial));
  return substitute({e}, values)[0].constant();
}

Expr Problem::expand(Expr e) {
  std::map<Expr, Expr> replacements;
  for (const Expr symbol : symbols_in(e)) {
    const std::string& name = symbol[0]->name;
    const Expr expanded = replacements[symbol] = derivative(expansion_of(name), symbol->directions);
    std::string label = name + (symbol->directions.empty() ? "" : "_");
    for (const Expr direction : symbol->directions) label += direction->name;
    if (!expanded->operands.empty()) labels_.emplace(expanded, label);
  }
  return substitute({e}, replacements)[0];
}

bool Problem::is_trainable(Expr e) {
  const std::vector<Expr> free = free_variables();
  return std::ranges::any_of(nodes_below({e}), [&](Expr node) {
    return (node->op == Op::kCall && is_trained(node->index)) || std::ranges::count(free, node) > 0;
  });
}

Expr Problem::declare_symbol(const std::string& name, const std::string& where) {
  const Expr symbol = graph_.output(graph_.call(name, coordinate_variables(), kSymbolTag));
  scope_.bind(name, symbol, where);
  return symbol;
}

bool is_symbol(Expr e) { return e->op == Op::kOutput && e[0]->index == kSymbolTag; }

std::vector<Expr> symbols_in(Expr e) {
  std::vector<Expr> symbols = nodes_below({e});
  std::erase_if(symbols, [](Expr node) { return !is_symbol(node); });
  return symbols;
}

}  // namespace ansatz::detail
