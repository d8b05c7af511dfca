#include <ansatz/core/expr/graph.h>

#include <ansatz/core/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>

namespace ansatz::detail {
namespace {

std::size_t hash(const Node& node) {
  std::size_t seed = std::hash<double>{}(node.value) ^ std::hash<std::string>{}(node.name);
  const auto mix = [&seed](std::size_t word) { seed = (seed ^ word) * 0x9E3779B97F4A7C15ULL + (seed >> 29U); };
  mix(static_cast<std::size_t>(node.op));
  mix(node.index);
  for (const Expr e : node.operands) mix(e.id());
  for (const Expr e : node.directions) mix(e.id());
  return seed;
}

// A constant that is not finite stays as written, so that an error can show it.
std::optional<Expr> fold(Op op, const std::vector<Expr>& operands) {
  std::array<double, 3> values{};
  for (std::size_t i = 0; i < operands.size(); ++i) {
    const std::optional<double> value = operands[i].constant();
    if (!value) return std::nullopt;
    values[i] = *value;
  }
  const double result = info(op).evaluate(values[0], values[1], values[2]);
  return std::isfinite(result) ? std::optional(operands[0].graph().constant(result)) : std::nullopt;
}

bool is_negation(Expr e) { return e->op == Op::kNegate; }
bool is_multiple(Expr e) { return e->op == Op::kMultiply && e[0].constant(); }

std::optional<Expr> simplify_sum(Expr a, Expr b) {
  if (a.is(0)) return b;
  if (b.is(0)) return a;
  if (a == b) return 2 * a;
  if (is_negation(b)) return a - b[0];
  if (is_negation(a)) return b - a[0];
  return std::nullopt;
}

std::optional<Expr> simplify_difference(Expr a, Expr b) {
  if (b.is(0)) return a;
  if (a.is(0)) return -b;
  if (a == b) return a.graph().constant(0);
  if (is_negation(b)) return a + b[0];
  return std::nullopt;
}

std::optional<Expr> simplify_product(Expr a, Expr b) {
  if (a.is(0) || b.is(1)) return a;
  if (b.is(0) || a.is(1)) return b;
  if (!a.constant()) return b.constant() ? std::optional(b * a) : std::nullopt;
  if (a.is(-1)) return -b;
  if (is_negation(b)) return -a * b[0];
  if (is_multiple(b) && std::isnormal(a->value * b[0]->value)) return (a * b[0]) * b[1];
  return std::nullopt;
}

std::optional<Expr> simplify(Op op, const std::vector<Expr>& operands) {
  const Expr a = operands.front();
  const Expr b = operands.back();
  switch (op) {
    case Op::kAdd: return simplify_sum(a, b);
    case Op::kSubtract: return simplify_difference(a, b);
    case Op::kMultiply: return simplify_product(a, b);
    case Op::kGate:
      if (a.constant() || b.constant()) return a * b;
      break;
    case Op::kDivide:
      if ((a.is(0) && !b.is(0)) || b.is(1)) return a;
      break;
    case Op::kNegate:
      if (is_negation(a)) return a[0];
      if (is_multiple(a)) return -a[0] * a[1];
      break;
    case Op::kPower:
      if (b.is(1)) return a;
      if (b.is(0)) return a.graph().constant(1);
      break;
    case Op::kIf:
      if (a.is(0) || operands[1] == b) return b;
      if (a.constant()) return operands[1];
      break;
    default: break;
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> Expr::constant() const {
  return (*this)->op == Op::kConstant ? std::optional((*this)->value) : std::nullopt;
}

Expr Graph::constant(double value) { return intern({.op = Op::kConstant, .value = value == 0 ? 0.0 : value}); }

Expr Graph::variable(std::string name) { return intern({.op = Op::kVariable, .name = std::move(name)}); }

Expr Graph::call(std::string name, std::vector<Expr> arguments, int tag) {
  return intern({.op = Op::kCall, .operands = std::move(arguments), .name = std::move(name), .index = tag});
}

Expr Graph::output(Expr call, int position, std::vector<Expr> directions) {
  std::ranges::sort(directions);
  return intern({.op = Op::kOutput, .operands = {call}, .index = position, .directions = std::move(directions)});
}

Expr Graph::apply(Op op, std::vector<Expr> operands) {
  if (const auto folded = fold(op, operands)) return *folded;
  if (const auto simpler = simplify(op, operands)) return *simpler;
  // Sharing b*a with a*b, rather than sorting, prints the formula as its author wrote it.
  if (op == Op::kAdd || op == Op::kMultiply || op == Op::kGate) {
    if (const auto id = find({.op = op, .operands = {operands[1], operands[0]}})) return {this, *id};
  }
  return intern({.op = op, .operands = std::move(operands)});
}

std::optional<int> Graph::find(const Node& node) const {
  for (auto [entry, end] = ids_by_hash_.equal_range(hash(node)); entry != end; ++entry) {
    if (nodes_[entry->second] == node) return entry->second;
  }
  return std::nullopt;
}

Expr Graph::intern(Node node) {
  if (const auto id = find(node)) return {this, *id};
  if (size() >= kMostNodes) {
    throw InputError(fmt::format("the formulas and their derivatives exceed {} operations", kMostNodes));
  }
  ids_by_hash_.emplace(hash(node), size());
  nodes_.push_back(std::move(node));
  return {this, size() - 1};
}

std::vector<Expr> nodes_below(const std::vector<Expr>& roots, const std::vector<Expr>& leaves) {
  std::unordered_set<int> closed;
  for (const Expr leaf : leaves) closed.insert(leaf.id());
  std::unordered_set<int> seen;
  std::vector<Expr> found;
  std::vector<Expr> pending = roots;
  while (!pending.empty()) {
    const Expr e = pending.back();
    pending.pop_back();
    if (!seen.insert(e.id()).second) continue;
    found.push_back(e);
    if (!closed.contains(e.id())) pending.insert(pending.end(), e->operands.begin(), e->operands.end());
  }
  std::ranges::sort(found);
  return found;
}

std::vector<Expr> images_of(std::vector<Expr> originals, const std::map<Expr, Expr>& image) {
  for (Expr& e : originals) e = image.at(e);
  return originals;
}

std::vector<Expr> substitute(const std::vector<Expr>& roots, const std::map<Expr, Expr>& replacements) {
  std::vector<Expr> replaced;
  replaced.reserve(replacements.size());
  for (const auto& entry : replacements) replaced.push_back(entry.first);

  std::map<Expr, Expr> image = replacements;
  for (const Expr e : nodes_below(roots, replaced)) {
    if (image.contains(e)) continue;
    std::vector<Expr> operands = images_of(e->operands, image);
    if (operands == e->operands) {
      image[e] = e;
    } else if (e->op == Op::kCall) {
      image[e] = e.graph().call(e->name, std::move(operands), e->index);
    } else if (e->op == Op::kOutput) {
      image[e] = e.graph().output(operands[0], e->index, e->directions);
    } else {
      image[e] = e.graph().apply(e->op, std::move(operands));
    }
  }
  return images_of(roots, image);
}

std::vector<Expr> transplant(const std::vector<Expr>& roots, Graph& graph, std::map<Expr, Expr>& image,
                             const std::function<Expr(Expr)>& image_of_leaf) {
  for (const Expr e : nodes_below(roots)) {
    if (image.contains(e) || e->op == Op::kCall) continue;
    if (e->op == Op::kVariable || e->op == Op::kOutput) {
      image[e] = image_of_leaf(e);
    } else {
      image[e] = e->op == Op::kConstant ? graph.constant(e->value) : graph.apply(e->op, images_of(e->operands, image));
    }
  }
  return images_of(roots, image);
}

std::vector<Expr> summands(Expr sum) {
  std::vector<Expr> found;
  std::unordered_set<int> seen;
  std::vector<Expr> pending{sum};
  while (!pending.empty()) {
    const Expr e = pending.back();
    pending.pop_back();
    if (!seen.insert(e.id()).second) continue;
    if (e->op == Op::kAdd || e->op == Op::kSubtract || e->op == Op::kNegate) {
      pending.insert(pending.end(), e->operands.rbegin(), e->operands.rend());
    } else {
      found.push_back(e);
    }
  }
  return found;
}

}  // namespace ansatz::detail
