#include <ansatz/models/symbolic/tree.h>

#include <algorithm>
#include <utility>

namespace ansatz::detail::algebra {
namespace {

/// Fixed numbers differ only by the roundings of a few products.
constexpr double kSameFixed = 1e-14;
/// A multiple of all small denominators, so that simple powers hash apart.
constexpr double kPowerResolution = 720;

// Complexities, in units of a variable. A fitted number costs more than a round one, since it can mimic more.
constexpr double kBracketCost = 0.25;
constexpr double kCommonFunctionCost = 1.5;
constexpr double kRareFunctionCost = 2.25;
constexpr double kRoundNumberCost = 0.5;
constexpr double kRarePowerCost = 1;
constexpr double kFreePowerCost = 2;

template <typename Node>
void collect(Node& tree, std::vector<Node*>& nodes) {
  nodes.push_back(&tree);
  for (Node& part : tree.parts) collect(part, nodes);
}

template <typename Node>
std::vector<Node*> collected(Node& tree) {
  std::vector<Node*> nodes;
  nodes.reserve(32);
  collect(tree, nodes);
  return nodes;
}

std::uint64_t scramble(std::uint64_t word) {
  word = (word ^ (word >> 31U)) * 0x9E3779B97F4A7C15ULL;
  return (word ^ (word >> 29U)) * 0xBF58476D1CE4E5B9ULL + 1;
}

double function_cost(Op op) {
  return op == Op::kExp || op == Op::kSin || op == Op::kCos || op == Op::kLog ? kCommonFunctionCost : kRareFunctionCost;
}

}  // namespace

Tree variable(int index, double power) { return {.kind = Kind::kVariable, .variable = index, .number = power}; }

Tree bracket(Tree inside, double power) {
  Tree factor{.kind = Kind::kBracket, .number = power};
  factor.parts.push_back(std::move(inside));
  return factor;
}

Tree function(Op op, Tree argument, double power) {
  Tree factor{.kind = Kind::kFunction, .op = op, .number = power};
  factor.parts.push_back(std::move(argument));
  return factor;
}

Tree term(double coefficient, std::vector<Tree> factors) {
  return {.kind = Kind::kTerm, .free = true, .number = coefficient, .parts = std::move(factors)};
}

Tree sum(std::vector<Tree> terms) { return {.kind = Kind::kSum, .parts = std::move(terms)}; }

Tree base_of(const Tree& factor) {
  if (factor.kind == Kind::kBracket) return factor.parts[0];
  Tree base = sum({term(1, {factor})});
  base.parts[0].parts[0].number = 1;
  base.parts[0].parts[0].free = false;
  return base;
}

void scale(Tree& sum, double by) {
  for (Tree& part : sum.parts) part.number *= by;
}

std::vector<Tree*> nodes_of(Tree& tree) { return collected(tree); }
std::vector<const Tree*> nodes_of(const Tree& tree) { return collected(tree); }

bool alike(const Tree& a, const Tree& b, double tolerance) {
  if (a.kind != b.kind || a.op != b.op || a.variable != b.variable) return false;
  return std::ranges::equal(a.parts, b.parts, [tolerance](const Tree& p, const Tree& q) {
    const double allowed = p.free || q.free ? tolerance : kSameFixed;
    return std::abs(p.number - q.number) <= allowed * std::abs(p.number) && alike(p, q, tolerance);
  });
}

std::uint64_t shape_of(const Tree& tree) {
  std::uint64_t own = (static_cast<std::uint64_t>(tree.kind) << 8U) + static_cast<std::uint64_t>(tree.op);
  own = scramble(own + (static_cast<std::uint64_t>(tree.variable + 1) << 16U));
  if (tree.is_factor() && !tree.free) own = scramble(own + std::llround(tree.number * kPowerResolution));
  // A sum of the parts' hashes does not depend on their order.
  for (const Tree& part : tree.parts) own = (tree.is_factor() ? scramble(own) : own) + shape_of(part);
  return scramble(own);
}

double complexity(const Tree& tree) {
  double cost = 0;
  if (tree.kind == Kind::kVariable) cost = 1;
  if (tree.kind == Kind::kBracket) cost = kBracketCost;
  if (tree.kind == Kind::kFunction) cost = function_cost(tree.op);
  const double size = std::abs(tree.number);
  if (tree.is_factor()) {
    if (tree.free) {
      cost += kFreePowerCost;
    } else if (size != 1) {
      cost += size == 2 || (size == 0.5 && tree.kind == Kind::kBracket) ? kRoundNumberCost : kRarePowerCost;
    }
  } else if (tree.kind == Kind::kTerm) {
    cost = tree.free ? kFreeCoefficientCost : size != 1 || tree.parts.empty() ? kRoundNumberCost : 0;
  }
  for (const Tree& part : tree.parts) cost += complexity(part);
  return cost;
}

bool is_finite(const Tree& tree) { return std::isfinite(tree.number) && std::ranges::all_of(tree.parts, is_finite); }

void release(Tree& tree) {
  if (tree.kind == Kind::kTerm) tree.free = true;
  // The order of a Bessel function is no real number.
  for (std::size_t i = tree.is(Op::kBesselJ) ? 1 : 0; i < tree.parts.size(); ++i) release(tree.parts[i]);
}

}  // namespace ansatz::detail::algebra
