// Every sub-expression becomes a number plus symbolic edges from nodes. A new node is made only for a product, or where
// a function is taken of more than one edge. The nodes are then laid out in columns, from the outputs backwards.
#include <ansatz/core/error.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/text.h>
#include <ansatz/models/kan/edit/growth.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace ansatz::detail {
namespace {

/// Of a formula in a message, in bytes.
constexpr std::size_t kLongestQuote = 200;

struct Term {
  int node = 0;
  /// The identity always has a = 1 and b = 0.
  PlainSymbol symbol{.function = "x"};
};

/// What a subnode computes.
struct Sum {
  double bias = 0;
  std::vector<Term> terms;

  [[nodiscard]] bool is_affine() const { return terms.size() == 1 && terms[0].symbol.function == "x"; }
};

Sum sum_of(int node) { return {.terms = {{.node = node}}}; }

/// sum + factor * more
Sum combined(Sum sum, double factor, const Sum& more) {
  sum.bias += factor * more.bias;
  for (Term term : more.terms) {
    term.symbol.c *= factor;
    const auto like = std::ranges::find_if(sum.terms, [&](const Term& other) {
      return other.node == term.node && other.symbol.function == term.symbol.function &&
             other.symbol.a == term.symbol.a && other.symbol.b == term.symbol.b;
    });
    if (like == sum.terms.end()) {
      sum.terms.push_back(std::move(term));
    } else {
      like->symbol.c += term.symbol.c;
    }
  }
  std::erase_if(sum.terms, [](const Term& term) { return term.symbol.c == 0; });
  return sum;
}

/// A number times powers of expressions.
struct Monomial {
  double factor = 1;
  std::map<Expr, double> powers;
};

/// An input has no factors, and a sum node one.
struct Unit {
  std::vector<Sum> factors;
  /// The first column in which it can stand.
  int depth = 0;
};

class Compiler {
 public:
  explicit Compiler(const std::vector<Expr>& variables) : variables_(variables), units_(variables.size()) {
    for (int k = 0; k < std::ssize(variables); ++k) sums_[variables[k]] = sum_of(k);
  }

  PlainKan compile(const std::vector<Expr>& formulas) {
    // Operands first, which keeps the recursion shallow.
    for (const Expr e : nodes_below(formulas, variables_)) sum(e);
    std::vector<Unit> column = output_units(formulas);
    PlainKan kan{.used_inputs = std::vector(variables_.size(), true),
                 .layers = std::vector<PlainLayer>(std::ranges::max(column, {}, &Unit::depth).depth)};
    for (int l = static_cast<int>(kan.layers.size()) - 1; l >= 0; --l) {
      const std::vector<int> sources = sources_of(column, l);
      kan.layers[l] = layer_between(sources, column);
      column.clear();
      for (const int node : sources) column.push_back(units_[node].depth == l ? units_[node] : unit({sum_of(node)}));
    }
    return kan;
  }

 private:
  const Sum& sum(Expr e) {
    if (!sums_.contains(e)) sums_.emplace(e, translate(e));
    return sums_.at(e);
  }

  Sum translate(Expr e) {
    switch (e->op) {
      case Op::kConstant: return {.bias = e->value};
      case Op::kVariable: throw InputError(fmt::format("{} is not among the KAN's inputs", quote(e->name)));
      case Op::kCall:
      case Op::kOutput: throw InputError(fmt::format("a KAN cannot hold the call {}", quote(e->name)));
      default: break;
    }
    std::set<Expr> varying(e->operands.begin(), e->operands.end());
    std::erase_if(varying, [](Expr operand) { return operand.constant().has_value(); });
    if (varying.empty()) throw InputError(fmt::format("{} is not a finite number", quote(to_text(e))));
    switch (e->op) {
      case Op::kAdd: return combined(sum(e[0]), 1, sum(e[1]));
      case Op::kSubtract: return combined(sum(e[0]), -1, sum(e[1]));
      case Op::kNegate: return combined({}, -1, sum(e[0]));
      case Op::kMultiply:
      case Op::kGate:
      case Op::kDivide: return product(e);
      case Op::kPower:
        if (const auto exponent = e[1].constant()) return raised(e[0], *exponent);
        return sum(apply(Op::kExp, e[1] * apply(Op::kLog, e[0])));
      default: return varying.size() == 1 ? function_of(*varying.begin(), e) : of_several(e);
    }
  }

  Sum of_several(Expr e) {
    if (e->op == Op::kHypot) return sum(apply(Op::kSqrt, power(e[0], 2) + power(e[1], 2)));
    if (is_comparison(e->op)) return sum(apply(e->op, e[0] - e[1], e.graph().constant(0)));
    if (e->op == Op::kMin || e->op == Op::kMax)
      return sum(0.5 * (e[0] + e[1]) + (e->op == Op::kMax ? 0.5 : -0.5) * apply(Op::kAbs, e[0] - e[1]));
    std::vector<Expr> used = nodes_below({e}, variables_);
    std::erase_if(used, [&](Expr below) { return std::ranges::count(variables_, below) == 0; });
    if (used.size() == 1) return function_of(used[0], e);
    throw InputError(fmt::format("a KAN cannot hold {}: `{}` can only be taken of functions of one input",
                                 quote(to_text(e, {}, kLongestQuote)), info(e->op).name));
  }

  /// `whole` depends on the inputs only through `argument`.
  Sum function_of(Expr argument, Expr whole) {
    const Expr x = whole.graph().variable("the argument of an edge");
    return edge_from(argument, to_text(substitute({whole}, {{argument, x}})[0], {{x, "x"}}));
  }

  Sum edge_from(Expr argument, const std::string& function) {
    const Sum& inner = sum(argument);
    if (inner.is_affine()) return {.terms = {{inner.terms[0].node, {function, inner.terms[0].symbol.c, inner.bias}}}};
    if (!sum_nodes_.contains(argument)) sum_nodes_[argument] = add_unit({inner});
    return {.terms = {{sum_nodes_.at(argument), {function}}}};
  }

  Sum raised(Expr base, double exponent) {
    if (exponent == 1) return sum(base);
    if (base->op == Op::kSqrt && exponent < 0) return raised(base[0], exponent / 2);
    if (base->op == Op::kPower && base[1].constant() && exponent == -1) return raised(base[0], -base[1]->value);
    const double size = std::abs(exponent);
    std::string function = size == 1 ? "x" : fmt::format("x^{}", size);
    if (size == 0.5) function = "sqrt(x)";
    return edge_from(base, exponent < 0 ? "1/" + function : function);
  }

  Monomial monomial(Expr e) const {
    if (const auto value = e.constant()) return {.factor = *value};
    if (const auto known = monomials_.find(e); known != monomials_.end()) return known->second;
    if (e->op != Op::kNegate) return {.powers = {{e, 1}}};
    Monomial negated = monomial(e[0]);
    negated.factor = -negated.factor;
    return negated;
  }

  Sum product(Expr e) {
    Monomial whole = monomial(e[0]);
    const Monomial right = monomial(e[1]);
    const bool divides = e->op == Op::kDivide;
    whole.factor = divides ? whole.factor / right.factor : whole.factor * right.factor;
    if (!std::isfinite(whole.factor))
      throw InputError(fmt::format("{} is not finite", quote(to_text(e, {}, kLongestQuote))));
    for (const auto& [base, exponent] : right.powers) whole.powers[base] += divides ? -exponent : exponent;
    std::erase_if(whole.powers, [](const auto& entry) { return entry.second == 0; });
    monomials_[e] = whole;

    std::vector<Sum> factors;
    factors.reserve(whole.powers.size());
    for (const auto& [base, exponent] : whole.powers) factors.push_back(raised(base, exponent));
    if (factors.empty()) return {.bias = whole.factor};
    if (factors.size() == 1) return combined({}, whole.factor, factors[0]);
    const auto [entry, is_new] = product_nodes_.try_emplace(whole.powers);
    if (is_new) entry->second = add_unit(std::move(factors));
    return combined({}, whole.factor, sum_of(entry->second));
  }

  [[nodiscard]] Unit unit(std::vector<Sum> factors) const {
    int depth = 0;
    for (const Sum& factor : factors) {
      for (const Term& term : factor.terms) depth = std::max(depth, units_[term.node].depth);
    }
    return {std::move(factors), depth + 1};
  }

  int add_unit(std::vector<Sum> factors) {
    units_.push_back(unit(std::move(factors)));
    return static_cast<int>(units_.size()) - 1;
  }

  // Products come last in a column, so only the last outputs can be products themselves.
  std::vector<Unit> output_units(const std::vector<Expr>& formulas) {
    std::vector<Unit> outputs(formulas.size());
    bool is_product = true;
    for (std::size_t k = formulas.size(); k-- > 0;) {
      const Sum& output = sum(formulas[k]);
      is_product = is_product && output.is_affine() && output.bias == 0 && is_product_node(output.terms[0].node);
      outputs[k] = is_product ? units_[output.terms[0].node] : unit({output});
      if (is_product) outputs[k].factors[0] = combined({}, output.terms[0].symbol.c, outputs[k].factors[0]);
    }
    return outputs;
  }

  [[nodiscard]] bool is_product_node(int node) const { return units_[node].factors.size() > 1; }

  /// The nodes of the column `position`, from which the next is computed.
  [[nodiscard]] std::vector<int> sources_of(const std::vector<Unit>& next, int position) const {
    std::set<int> needed;
    for (int input = 0; position == 0 && input < std::ssize(variables_); ++input) needed.insert(input);
    for (const Unit& node : next) {
      for (const Sum& factor : node.factors) {
        for (const Term& term : factor.terms) needed.insert(term.node);
      }
    }
    if (needed.empty()) needed.insert(0);
    std::vector<int> sources(needed.begin(), needed.end());
    std::ranges::stable_partition(sources, [&](int n) { return units_[n].depth < position || !is_product_node(n); });
    return sources;
  }

  // An edge has one symbol, so two functions of the same node become one.
  static PlainSymbol merged(const PlainSymbol& first, const PlainSymbol& second) {
    Graph graph;
    const auto formula = [&](const PlainSymbol& symbol) {
      return symbol.c * apply_function(symbol.function, symbol.a * graph.variable("x") + graph.constant(symbol.b));
    };
    const Expr left = formula(first);
    return {.function = to_text(left + formula(second))};
  }

  static PlainLayer layer_between(const std::vector<int>& sources, const std::vector<Unit>& column) {
    KanNodes nodes(0);
    for (const Unit& node : column) {
      if (node.factors.size() == 1) ++nodes.sums;
      if (node.factors.size() > 1) nodes.products.push_back(static_cast<int>(node.factors.size()));
    }
    PlainLayer layer = PlainLayer::blank(static_cast<int>(sources.size()), nodes, GrowthOptions{}.grid, 3);
    int output = 0;
    for (const Unit& node : column) {
      for (const Sum& factor : node.factors) {
        for (const Term& term : factor.terms) {
          auto& symbol = layer.edges[std::ranges::find(sources, term.node) - sources.begin()][output].symbol;
          symbol = symbol ? merged(*symbol, term.symbol) : term.symbol;
        }
        layer.bias[output++] = factor.bias;
      }
    }
    return layer;
  }

  std::vector<Expr> variables_;
  std::vector<Unit> units_;
  std::map<Expr, Sum> sums_;
  std::map<Expr, Monomial> monomials_;
  std::map<Expr, int> sum_nodes_;
  std::map<std::map<Expr, double>, int> product_nodes_;
};

}  // namespace

PlainKan compile_to_kan(const std::vector<Expr>& formulas, const std::vector<Expr>& variables) {
  if (formulas.empty() || variables.empty()) throw InputError("a KAN needs at least one formula and one input");
  return Compiler(variables).compile(formulas);
}

}  // namespace ansatz::detail
