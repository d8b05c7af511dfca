#include <ansatz/core/expr/op.h>

#include <array>
#include <cmath>

namespace ansatz::detail {
namespace {

constexpr std::size_t kOpCount = static_cast<std::size_t>(Op::kErfc) + 1;

template <double (*kFunction)(double)>
constexpr OpInfo unary(std::string_view name) {
  return {name, 1, [](double a, double, double) { return kFunction(a); }};
}

template <double (*kFunction)(double, double)>
constexpr OpInfo binary(std::string_view name) {
  return {name, 2, [](double a, double b, double) { return kFunction(a, b); }};
}

double add(double a, double b) { return a + b; }
double subtract(double a, double b) { return a - b; }
double multiply(double a, double b) { return a * b; }
double gate(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }
double divide(double a, double b) { return a / b; }
double negate(double a) { return -a; }
double less(double a, double b) { return a < b ? 1 : 0; }
double less_equal(double a, double b) { return a <= b ? 1 : 0; }
double equal(double a, double b) { return a == b ? 1 : 0; }
double not_equal(double a, double b) { return a != b ? 1 : 0; }
double select(double condition, double a, double b) { return condition != 0 ? a : b; }
// Unlike fmin and fmax, these do not hide a NaN.
double minimum(double a, double b) { return a < b || std::isnan(a) ? a : b; }
double maximum(double a, double b) { return a > b || std::isnan(a) ? a : b; }
double bessel_j(double order, double x) { return ::jn(static_cast<int>(order), x); }
double sign(double a) { return a == 0 || std::isnan(a) ? a : std::copysign(1.0, a); }
double sech(double a) { return 1 / std::cosh(a); }

// In the order of Op.
constexpr std::array<OpInfo, kOpCount> kOps{{
    {"constant"},
    {"variable"},
    {"call"},
    {"output"},
    binary<add>("+"),
    binary<subtract>("-"),
    binary<multiply>("*"),
    binary<gate>("*"),
    binary<divide>("/"),
    unary<negate>("-"),
    binary<std::pow>("^"),
    binary<less>("<"),
    binary<less_equal>("<="),
    binary<equal>("=="),
    binary<not_equal>("!="),
    {"if", 3, select},
    binary<minimum>("min"),
    binary<maximum>("max"),
    binary<std::hypot>("hypot"),
    binary<std::atan2>("atan2"),
    binary<bessel_j>("besselj"),
    unary<std::fabs>("abs"),
    unary<sign>("sign"),
    unary<std::floor>("floor"),
    unary<std::ceil>("ceil"),
    unary<std::nearbyint>("round"),
    unary<std::sqrt>("sqrt"),
    unary<std::cbrt>("cbrt"),
    unary<std::exp>("exp"),
    unary<std::expm1>("expm1"),
    unary<std::log>("log"),
    unary<std::log1p>("log1p"),
    unary<std::log2>("log2"),
    unary<std::log10>("log10"),
    unary<std::sin>("sin"),
    unary<std::cos>("cos"),
    unary<std::tan>("tan"),
    unary<std::asin>("asin"),
    unary<std::acos>("acos"),
    unary<std::atan>("atan"),
    unary<std::sinh>("sinh"),
    unary<std::cosh>("cosh"),
    unary<std::tanh>("tanh"),
    unary<sech>("sech"),
    unary<std::asinh>("asinh"),
    unary<std::acosh>("acosh"),
    unary<std::atanh>("atanh"),
    unary<std::erf>("erf"),
    unary<std::erfc>("erfc"),
}};
static_assert(kOps.back().name == "erfc");

}  // namespace

const OpInfo& info(Op op) { return kOps[static_cast<std::size_t>(op)]; }

std::optional<Op> function_named(std::string_view name) {
  for (auto i = static_cast<std::size_t>(Op::kIf); i < kOpCount; ++i) {
    if (kOps[i].name == name) return static_cast<Op>(i);
  }
  return std::nullopt;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  for (auto i = static_cast<std::size_t>(Op::kIf); i < kOpCount; ++i) names.emplace_back(kOps[i].name);
  return names;
}

}  // namespace ansatz::detail
