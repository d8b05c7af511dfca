#include <ansatz/core/expr/calculus.h>

#include <ansatz/core/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <ranges>
#include <set>

namespace ansatz::detail {
namespace {

// f'(a) for e = f(a).
Expr slope(Expr e) {
  const Expr a = e[0];
  constexpr double kErfSlope = 2 * std::numbers::inv_sqrtpi;
  switch (e->op) {
    case Op::kNegate: return e.graph().constant(-1);
    case Op::kAbs: return apply(Op::kSign, a);
    case Op::kSqrt: return 0.5 / e;
    case Op::kCbrt: return 1 / (3 * power(e, 2));
    case Op::kExp: return e;
    case Op::kExpm1: return apply(Op::kExp, a);
    case Op::kLog: return 1 / a;
    case Op::kLog1p: return 1 / (1 + a);
    case Op::kLog2: return std::numbers::log2e / a;
    case Op::kLog10: return std::numbers::log10e / a;
    case Op::kSin: return apply(Op::kCos, a);
    case Op::kCos: return -apply(Op::kSin, a);
    case Op::kTan: return 1 + power(e, 2);
    case Op::kAsin: return power((1 - a) * (1 + a), -0.5);
    case Op::kAcos: return -power((1 - a) * (1 + a), -0.5);
    case Op::kAtan: return 1 / (1 + power(a, 2));
    case Op::kSinh: return apply(Op::kCosh, a);
    case Op::kCosh: return apply(Op::kSinh, a);
    case Op::kTanh: return power(apply(Op::kSech, a), 2);
    case Op::kSech: return -(e * apply(Op::kTanh, a));
    case Op::kAsinh: return power(1 + power(a, 2), -0.5);
    case Op::kAcosh: return power((a - 1) * (1 + a), -0.5);
    case Op::kAtanh: return 1 / ((1 - a) * (1 + a));
    case Op::kErf: return kErfSlope * apply(Op::kExp, -power(a, 2));
    case Op::kErfc: return -kErfSlope * apply(Op::kExp, -power(a, 2));
    default: return e.graph().constant(0);  // Step functions.
  }
}

// The operand that min, max or if returns is the first of its two values where this is not zero.
Expr takes_first(Expr e) {
  if (e->op == Op::kIf) return e[0];
  return e->op == Op::kMin ? apply(Op::kLess, e[0], e[1]) : apply(Op::kLess, e[1], e[0]);
}

bool is_selection(Expr e) { return e->op == Op::kIf || e->op == Op::kMin || e->op == Op::kMax; }

// The derivative of e by one operand, with the others held fixed.
Expr partial(Expr e, std::size_t position) {
  if (e->operands.size() == 1) return slope(e);
  const Expr zero = e.graph().constant(0);
  const Expr one = e.graph().constant(1);
  if (is_selection(e)) {
    if (position == e->operands.size() - 1) return apply(Op::kIf, takes_first(e), zero, one);
    return position == e->operands.size() - 2 ? apply(Op::kIf, takes_first(e), one, zero) : zero;
  }
  const Expr a = e[0];
  const Expr b = e[1];
  const bool first = position == 0;
  switch (e->op) {
    case Op::kAdd: return one;
    case Op::kSubtract: return first ? one : -one;
    case Op::kMultiply:
    case Op::kGate: return first ? b : a;
    case Op::kDivide: return first ? 1 / b : -(e / b);
    case Op::kPower: return first ? gate(b, apply(Op::kPower, a, b - 1)) : gate(e, apply(Op::kLog, a));
    case Op::kHypot: return gate(e[position], 1 / e);
    case Op::kAtan2: return (first ? b : -a) / (power(a, 2) + power(b, 2));
    case Op::kBesselJ:
      if (first) return zero;
      return a.is(0) ? -apply(Op::kBesselJ, one, b)
                     : 0.5 * (apply(Op::kBesselJ, a - 1, b) - apply(Op::kBesselJ, 1 + a, b));
    default: return zero;  // Comparisons.
  }
}

// The derivative of an operation, from those of its operands.
Expr chain(Expr e, const std::vector<Expr>& tangents) {
  if (is_selection(e)) return apply(Op::kIf, takes_first(e), tangents[tangents.size() - 2], tangents.back());
  switch (e->op) {
    case Op::kGate: return gate(tangents[0], e[1]) + gate(e[0], tangents[1]);
    case Op::kMultiply: return tangents[0] * e[1] + e[0] * tangents[1];
    // The gate keeps the derivatives of 1/cosh(x) finite where cosh(x) overflows.
    case Op::kDivide: return (tangents[0] - gate(e, tangents[1])) / e[1];
    default: break;
  }
  Expr sum = e.graph().constant(0);
  for (std::size_t k = 0; k < tangents.size(); ++k) {
    if (!tangents[k].is(0)) sum = sum + partial(e, k) * tangents[k];
  }
  return sum;
}

Expr differentiate_output(Expr output, Expr variable) {
  std::vector<Expr> directions = output->directions;
  directions.push_back(variable);
  if (directions.size() > kHighestOrder) {
    throw InputError(fmt::format("a derivative's order exceeds the limit of {}", kHighestOrder));
  }
  return output.graph().output(output[0], output->index, std::move(directions));
}

}  // namespace

Expr derivative(Expr e, Expr variable) {
  const Expr zero = e.graph().constant(0);
  const Expr one = e.graph().constant(1);
  std::map<Expr, Expr> tangent;
  for (const Expr node : nodes_below({e})) {
    std::vector<Expr> tangents = node->operands;
    for (Expr& operand : tangents) operand = tangent.at(operand);
    if (std::ranges::all_of(tangents, [](Expr t) { return t.is(0); })) {
      tangent[node] = node == variable ? one : zero;
    } else if (node->op == Op::kCall) {
      tangent[node] = one;  // Only marks the call as moving.
    } else {
      tangent[node] = node->op == Op::kOutput ? differentiate_output(node, variable) : chain(node, tangents);
    }
  }
  return tangent.at(e);
}

Expr derivative(Expr e, const std::vector<Expr>& variables) {
  for (const Expr variable : variables) e = derivative(e, variable);
  return e;
}

std::vector<Expr> adjoints(const std::vector<Expr>& roots, const std::vector<Expr>& seeds,
                           const std::vector<Expr>& variables, const CallAdjoint& through_call) {
  const Expr zero = roots.at(0).graph().constant(0);
  const std::vector<Expr> order = nodes_below(roots);
  std::set<Expr> active(variables.begin(), variables.end());
  const auto has_active_operand = [&active](Expr e) {
    return std::ranges::any_of(e->operands, [&active](Expr operand) { return active.contains(operand); });
  };
  for (const Expr e : order) {
    if (e->op == Op::kCall || has_active_operand(e)) active.insert(e);
  }

  std::map<Expr, Expr> adjoint;
  std::map<Expr, std::vector<Expr>> output_adjoints;
  const auto adjoint_of = [&](Expr e) { return adjoint.try_emplace(e, zero).first->second; };
  const auto add = [&](Expr e, Expr share) { adjoint[e] = adjoint_of(e) + share; };
  for (std::size_t i = 0; i < roots.size(); ++i) add(roots[i], seeds[i]);

  for (const Expr e : std::views::reverse(order)) {
    if (const auto outputs = output_adjoints.find(e); outputs != output_adjoints.end()) {
      const std::vector<Expr> shares = through_call(e, outputs->second, has_active_operand(e));
      for (std::size_t k = 0; k < shares.size(); ++k) add(e[k], shares[k]);
    }
    const Expr own = adjoint_of(e);
    if (own.is(0) || !active.contains(e)) continue;
    if (e->op == Op::kOutput) {
      std::vector<Expr>& outputs = output_adjoints[e[0]];
      outputs.resize(std::max<std::size_t>(outputs.size(), e->index + 1), zero);
      outputs[e->index] = own;
      continue;
    }
    // The gate stops a NaN in a branch that is not taken, whose adjoint is zero.
    for (std::size_t k = 0; k < e->operands.size(); ++k) {
      if (active.contains(e[k])) add(e[k], gate(own, partial(e, k)));
    }
  }

  std::vector<Expr> result = variables;
  for (Expr& e : result) e = adjoint_of(e);
  return result;
}

}  // namespace ansatz::detail
