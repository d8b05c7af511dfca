#include <ansatz/core/expr/formal.h>

#include <ansatz/core/expr/calculus.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Far from the tags that users of a graph count down from -1.
constexpr int kFormalTag = -100;

}  // namespace

Expr formal_derivative(Expr e, Expr variable) {
  const std::vector<Expr> nodes = nodes_below({e});
  const bool is_plain = std::ranges::none_of(nodes, [](Expr node) { return node->op == Op::kCall || step_of(node); });
  if (is_plain || !std::ranges::binary_search(nodes, variable)) return derivative(e, variable);
  return e.graph().output(e.graph().call("diff", {e, variable}, kFormalTag));
}

bool is_formal_derivative(Expr e) { return e->op == Op::kOutput && e[0]->index == kFormalTag; }

Expr carried_out(Expr e) {
  std::map<Expr, Expr> done;
  for (const Expr node : nodes_below({e})) {
    if (is_formal_derivative(node)) done.emplace(node, derivative(substitute({node[0][0]}, done)[0], node[0][1]));
  }
  return substitute({e}, done)[0];
}

// For a kink it is the very node by which `derivative` selects the slope.
std::optional<Expr> step_of(Expr e) {
  switch (e->op) {
    case Op::kLess:
    case Op::kLessEqual:
    case Op::kSign:
    case Op::kFloor:
    case Op::kCeil:
    case Op::kRound: return e;
    case Op::kMin: return apply(Op::kLess, e[0], e[1]);
    case Op::kMax: return apply(Op::kLess, e[1], e[0]);
    case Op::kAbs: return apply(Op::kSign, e[0]);
    default: return std::nullopt;
  }
}

}  // namespace ansatz::detail
