#include <ansatz/core/expr/print.h>

#include <fmt/format.h>

#include <cmath>
#include <cstdint>
#include <numbers>
#include <variant>

namespace ansatz::detail {
namespace {

enum class Binding : std::uint8_t { kComparison, kSum, kProduct, kSign, kPower, kAtom };

// An expression, in brackets if it binds less tightly than its place demands.
struct Operand {
  Expr e;
  Binding least = Binding::kComparison;
};
using Piece = std::variant<std::string, Operand>;

struct Layout {
  Binding binding;
  std::vector<Piece> pieces;
};

Layout number(double value) {
  const std::string sign = value < 0 ? "-" : "";
  const std::string digits = std::abs(value) == std::numbers::pi ? "pi" : fmt::format("{}", std::abs(value));
  return {value < 0 ? Binding::kSign : Binding::kAtom, {sign + digits}};
}

Layout function(const std::string& name, const std::vector<Expr>& arguments, const std::string& ending = ")") {
  Layout layout{Binding::kAtom, {name + "("}};
  for (const Expr argument : arguments) {
    if (layout.pieces.size() > 1) layout.pieces.emplace_back(", ");
    layout.pieces.emplace_back(Operand{argument});
  }
  layout.pieces.emplace_back(ending);
  return layout;
}

Layout output(Expr e) {
  std::string ending = e->index > 0 ? fmt::format(")[{}]", e->index) : ")";
  if (e->directions.empty()) return function(e[0]->name, e[0]->operands, ending);
  for (const Expr direction : e->directions) ending += ", " + direction->name;
  return function("diff(" + e[0]->name, e[0]->operands, ending + ")");
}

Layout infix(Expr e, Binding binding, Binding left, Binding right) {
  const std::string symbol(info(e->op).name);
  return {binding, {Operand{e[0], left}, binding <= Binding::kSum ? " " + symbol + " " : symbol, Operand{e[1], right}}};
}

Layout layout_of(Expr e) {
  using enum Binding;
  switch (e->op) {
    case Op::kConstant: return number(e->value);
    case Op::kVariable: return {kAtom, {e->name}};
    case Op::kCall: return function(e->name, e->operands);
    case Op::kOutput: return output(e);
    case Op::kAdd:
    case Op::kSubtract: return infix(e, kSum, kSum, kProduct);
    case Op::kMultiply:
    case Op::kGate:
    case Op::kDivide: return infix(e, kProduct, kProduct, kPower);
    case Op::kNegate: return {kSign, {"-", Operand{e[0], kPower}}};
    case Op::kPower: return infix(e, kPower, kAtom, kSign);
    case Op::kBesselJ: return e[0].is(0) ? function("besselj0", {e[1]}) : function("besselj", e->operands);
    default: break;
  }
  return is_function(e->op) ? function(std::string(info(e->op).name), e->operands) : infix(e, kComparison, kSum, kSum);
}

}  // namespace

std::string to_text(Expr e, const Labels& labels, std::size_t longest) {
  std::string text;
  std::vector<Piece> pending{Operand{e}};
  while (!pending.empty()) {
    if (text.size() > longest) return text + "...";
    const Piece piece = std::move(pending.back());
    pending.pop_back();
    if (const auto* literal = std::get_if<std::string>(&piece)) {
      text += *literal;
      continue;
    }
    const auto [operand, least] = std::get<Operand>(piece);
    if (const auto label = labels.find(operand); label != labels.end()) {
      text += label->second;
      continue;
    }
    const Layout layout = layout_of(operand);
    if (layout.binding < least) {
      text += '(';
      pending.emplace_back(")");
    }
    pending.insert(pending.end(), layout.pieces.rbegin(), layout.pieces.rend());
  }
  return text;
}

}  // namespace ansatz::detail
