#include <ansatz/core/expr/complex.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Z = ComplexParts;

// Higher whole powers go through the logarithm, like the others.
constexpr double kHighestWholePower = 64;

Z real(Expr e) { return {e, e.graph().constant(0)}; }
Z times(Z a, Z b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

Z over(Z a, Z b) {
  if (b.im.is(0)) return {a.re / b.re, a.im / b.re};
  const Z top = times(a, {b.re, -b.im});
  const Expr square = power(b.re, 2) + power(b.im, 2);
  return {top.re / square, top.im / square};
}

Z exp_of(Z z) {
  const Expr size = apply(Op::kExp, z.re);
  return {size * apply(Op::kCos, z.im), size * apply(Op::kSin, z.im)};
}

Z log_of(Z z) { return {apply(Op::kLog, apply(Op::kHypot, z.re, z.im)), apply(Op::kAtan2, z.im, z.re)}; }

Z power_of(Z base, Z exponent) {
  const double n = exponent.im.is(0) ? exponent.re.constant().value_or(0.5) : 0.5;
  if (n != std::floor(n) || std::abs(n) > kHighestWholePower) return exp_of(times(exponent, log_of(base)));
  const Z one = real(base.re.graph().constant(1));
  Z result = one;
  for (int k = 0; k < std::abs(n); ++k) result = times(result, base);
  return n < 0 ? over(one, result) : result;
}

// f(a + ib) = f(a) g(b) + i f'(a) h(b)
Z wave(Op f, Op slope, double sign, Z z) {
  const bool is_circular = f == Op::kSin || f == Op::kCos;
  return {apply(f, z.re) * apply(is_circular ? Op::kCosh : Op::kCos, z.im),
          sign * apply(slope, z.re) * apply(is_circular ? Op::kSinh : Op::kSin, z.im)};
}

Z sin_of(Z z) { return wave(Op::kSin, Op::kCos, 1, z); }
Z cos_of(Z z) { return wave(Op::kCos, Op::kSin, -1, z); }
Z sinh_of(Z z) { return wave(Op::kSinh, Op::kCosh, 1, z); }
Z cosh_of(Z z) { return wave(Op::kCosh, Op::kSinh, 1, z); }

[[noreturn]] void refuse(std::string_view name) {
  throw InputError(quote(name) + " needs real arguments; take `re`, `im` or `abs` of them");
}

Z of_operation(Op op, const std::vector<Z>& operands) {
  const Z a = operands.front();
  const Z b = operands.back();
  Graph& graph = a.re.graph();
  switch (op) {
    case Op::kAdd: return {a.re + b.re, a.im + b.im};
    case Op::kSubtract: return {a.re - b.re, a.im - b.im};
    case Op::kNegate: return {-a.re, -a.im};
    case Op::kMultiply: return times(a, b);
    case Op::kGate: return {gate(a.re, b.re) - gate(a.im, b.im), gate(a.re, b.im) + gate(a.im, b.re)};
    case Op::kDivide: return over(a, b);
    case Op::kPower: return power_of(a, b);
    case Op::kSqrt: return power_of(a, real(graph.constant(0.5)));
    case Op::kExp: return exp_of(a);
    case Op::kLog: return log_of(a);
    case Op::kSin: return sin_of(a);
    case Op::kCos: return cos_of(a);
    case Op::kTan: return over(sin_of(a), cos_of(a));
    case Op::kSinh: return sinh_of(a);
    case Op::kCosh: return cosh_of(a);
    case Op::kTanh: return over(sinh_of(a), cosh_of(a));
    case Op::kSech: return over(real(graph.constant(1)), cosh_of(a));
    case Op::kIf:
      if (a.im.is(0)) return {apply(op, a.re, operands[1].re, b.re), apply(op, a.re, operands[1].im, b.im)};
      break;
    default: break;
  }
  refuse(info(op).name);
}

Z of_output(Expr e, const std::vector<Z>& arguments) {
  const auto called = [&](Expr first) {
    if (first.is(0) && e[0]->index < 0) return first;
    std::vector<Expr> operands(arguments.size());
    std::ranges::transform(arguments, operands.begin(), &Z::re);
    operands[0] = first;
    return e.graph().output(e.graph().call(e[0]->name, operands, e[0]->index), e->index, e->directions);
  };
  if (std::ranges::all_of(arguments, [](Z z) { return z.im.is(0); })) return real(called(arguments[0].re));
  if (e[0]->index >= 0) refuse(e[0]->name);
  return {called(arguments[0].re), called(arguments[0].im)};
}

}  // namespace

Expr imaginary_unit(Graph& graph) { return graph.variable("(i)"); }

ComplexParts split_complex(Expr e) {
  Graph& graph = e.graph();
  std::map<Expr, Z> parts{{imaginary_unit(graph), {graph.constant(0), graph.constant(1)}}};
  for (const Expr node : nodes_below({e})) {
    if (node->op == Op::kCall || parts.contains(node)) continue;
    std::vector<Z> operands;
    std::vector<Expr> reals;
    for (const Expr operand : (node->op == Op::kOutput ? node[0] : node)->operands)
      reals.push_back(operands.emplace_back(parts.at(operand)).re);
    if (operands.empty()) {
      parts[node] = real(node);
    } else if (node->op == Op::kOutput) {
      parts[node] = of_output(node, operands);
    } else if (std::ranges::any_of(operands, [](Z z) { return !z.im.is(0); })) {
      parts[node] = of_operation(node->op, operands);
    } else if (node->op == Op::kPower && reals[0]->op == Op::kHypot && reals[1].is(2)) {
      // abs(z)^2 is smooth at zero, where its root is not.
      parts[node] = real(power(reals[0][0], 2) + power(reals[0][1], 2));
    } else {
      parts[node] = real(graph.apply(node->op, reals));
    }
  }
  return parts.at(e);
}

}  // namespace ansatz::detail
