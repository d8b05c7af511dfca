#include <ansatz/core/expr/builtins.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

// The work of a Bessel function grows with its order.
constexpr int kHighestBesselOrder = 100;

struct Alias {
  std::string_view name;
  Op op;
};

constexpr std::array<Alias, 10> kAliases{{{"pow", Op::kPower},
                                          {"ln", Op::kLog},
                                          {"sgn", Op::kSign},
                                          {"arcsin", Op::kAsin},
                                          {"arccos", Op::kAcos},
                                          {"arctan", Op::kAtan},
                                          {"arctan2", Op::kAtan2},
                                          {"arcsinh", Op::kAsinh},
                                          {"arccosh", Op::kAcosh},
                                          {"arctanh", Op::kAtanh}}};

struct Composite {
  std::string_view name;
  std::size_t arity;
  Expr (*build)(Expr first, Expr last);
};

constexpr std::array<Composite, 9> kComposites{{
    {"besselj0", 1, [](Expr x, Expr) { return apply(Op::kBesselJ, x.graph().constant(0), x); }},
    {"besselj1", 1, [](Expr x, Expr) { return apply(Op::kBesselJ, x.graph().constant(1), x); }},
    {"sec", 1, [](Expr x, Expr) { return 1 / apply(Op::kCos, x); }},
    {"csc", 1, [](Expr x, Expr) { return 1 / apply(Op::kSin, x); }},
    {"cot", 1, [](Expr x, Expr) { return 1 / apply(Op::kTan, x); }},
    {"relu", 1, [](Expr x, Expr) { return apply(Op::kMax, x, x.graph().constant(0)); }},
    {"sigmoid", 1, [](Expr x, Expr) { return 1 / (1 + apply(Op::kExp, -x)); }},
    {"silu", 1, [](Expr x, Expr) { return x / (1 + apply(Op::kExp, -x)); }},
    {"mod", 2, [](Expr a, Expr b) { return a - b * apply(Op::kFloor, a / b); }},
}};

Expr apply_function(std::string_view name, Op op, const std::vector<Expr>& arguments) {
  if ((op == Op::kMin || op == Op::kMax || op == Op::kHypot) && arguments.size() > 2) {
    Expr result = arguments[0];
    for (std::size_t i = 1; i < arguments.size(); ++i) result = apply(op, result, arguments[i]);
    return result;
  }
  require_arguments(name, info(op).arity, arguments.size());
  if (op == Op::kBesselJ) {
    const double order = arguments[0].constant().value_or(-1);
    if (order < 0 || order > kHighestBesselOrder || order != std::floor(order)) {
      throw InputError(
          fmt::format("the order in `besselj(order, x)` must be a whole number from 0 to {}", kHighestBesselOrder));
    }
  }
  return arguments[0].graph().apply(op, arguments);
}

}  // namespace

std::optional<double> builtin_constant(std::string_view name) {
  return name == "pi" || name == "\u03C0" ? std::optional(std::numbers::pi) : std::nullopt;
}

std::optional<Expr> call_builtin(std::string_view name, const std::vector<Expr>& arguments) {
  if (const auto op = function_named(name)) return apply_function(name, *op, arguments);
  for (const Alias& alias : kAliases) {
    if (alias.name == name) return apply_function(name, alias.op, arguments);
  }
  for (const Composite& composite : kComposites) {
    if (composite.name != name) continue;
    require_arguments(name, composite.arity, arguments.size());
    return composite.build(arguments.front(), arguments.back());
  }
  return std::nullopt;
}

std::vector<std::string> builtin_function_names() {
  std::vector<std::string> names = function_names();
  for (const Alias& alias : kAliases) names.emplace_back(alias.name);
  for (const Composite& composite : kComposites) names.emplace_back(composite.name);
  return names;
}

void require_arguments(std::string_view function, std::size_t wanted, std::size_t given) {
  if (wanted == given) return;
  throw InputError(
      fmt::format("{} takes {} argument{}, not {}", quote(function), wanted, wanted == 1 ? "" : "s", given));
}

}  // namespace ansatz::detail
