#include <ansatz/trainers/pinn/pose/field_builder.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/chart.h>
#include <ansatz/trainers/problem/symbols.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace ansatz::detail {
namespace {

// Each takes an output of the network.
constexpr std::size_t kMostMonomials = 64;
// The distinct derivatives of what is no polynomial can multiply without end.
constexpr std::size_t kMostDerivatives = 1000;
// A value and its mirror image may differ by this fraction through rounding.
constexpr double kMirrorRounding = 1e-12;

std::string angle(const Coordinate& c) {
  return fmt::format("{}*{}", 2 * std::numbers::pi / (c.interval.high - c.interval.low), c.name);
}

double extent(const Interval& interval) { return std::max(std::abs(interval.low), std::abs(interval.high)); }

// The total degree in the variables, or nothing if that is beyond the limit or e is no polynomial.
std::optional<int> polynomial_degree(Expr e, const std::vector<Expr>& variables) {
  std::set<Expr> derivatives{e};
  for (int degree = 0; degree <= kHighestOrder && derivatives.size() < kMostDerivatives; ++degree) {
    std::set<Expr> next;
    for (const Expr lower : derivatives) {
      for (const Expr variable : variables) next.insert(derivative(lower, variable));
    }
    std::erase_if(next, [](Expr d) { return d.is(0); });
    if (next.empty()) return degree;
    derivatives = std::move(next);
  }
  return std::nullopt;
}

}  // namespace

FieldBuilder::FieldBuilder(const Config& field, const std::string& fitted_growth, std::vector<Coordinate> coordinates,
                           Scope& scope, const InitialValue& initial)
    : coordinates_(std::move(coordinates)), parity_(coordinates_.size()), in_taylor_(coordinates_.size()) {
  field.allow({"parity", "growth", "taylor", "scale", "network", "guess", "complex"});
  if (field.has("parity")) read_parity(field["parity"]);
  if (field.has("growth")) {
    const Config growth = field["growth"];
    if (rho_squared().empty()) growth.fail("growth describes the far field, but no coordinate has an infinite end");
    growth_formula_ = growth.formula() == "fit" && !fitted_growth.empty() ? fitted_growth : growth.formula();
    growth_ = initial(scope.expression({growth_formula_, growth.where()}));
    if (!growth_) growth.fail("the exponent must be a finite formula of the parameters alone");
  }
  if (field.has("taylor")) read_taylor(field["taylor"], scope, initial);
  scale_ = field.number_or("scale", 1, kPositive);
  std::vector<int> exponents(coordinates_.size());
  collect_monomials(exponents, 0, field);
}

void FieldBuilder::read_parity(const Config& config) {
  for (const auto& [name, word] : config.members()) {
    const std::size_t axis = axis_named(coordinates_, name, word);
    parity_[axis] = word.choice<Parity>({{"even", Parity::kEven}, {"odd", Parity::kOdd}});
  }
}

void FieldBuilder::read_taylor(const Config& config, Scope& scope, const InitialValue& initial) {
  const bool detailed = config.is_object();
  if (detailed) config.allow({"terms", "order", "in"});
  const Config terms = detailed ? config["terms"] : config;
  taylor_terms_ = terms.formula();
  const Expr polynomial = scope.expression(formula_at(terms));

  const bool listed = detailed && config.has("in");
  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis)
    in_taylor_[axis] = !listed && !coordinates_[axis].periodic;
  if (listed) {
    for (const Config& item : config["in"].items()) in_taylor_[axis_named(coordinates_, item.text(), item)] = true;
  }
  std::vector<Expr> variables;
  std::map<Expr, Expr> sample;
  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
    const Coordinate& c = coordinates_[axis];
    sample[c.variable] = scope.graph().constant(c.interval.graded(0.3 + 0.01 * static_cast<double>(axis)));
    if (!in_taylor_[axis]) continue;
    if (c.periodic || !c.interval.contains(0)) {
      config.fail(
          fmt::format("Taylor terms are taken at {} = 0, which must lie in an interval that is not periodic; "
                      "name other coordinates under `in`, or use a condition",
                      c.name));
    }
    variables.push_back(c.variable);
  }
  if (variables.empty()) config.fail("Taylor terms need a coordinate that is not periodic");

  if (detailed && config.has("order")) {
    taylor_order_ = static_cast<int>(config["order"].integer({0, kHighestOrder}));
  } else if (const auto degree = polynomial_degree(polynomial, variables)) {
    taylor_order_ = *degree;
  } else {
    terms.fail(R"(these terms are no polynomial; say up to which order they hold, as in {"terms": ..., "order": 3})");
  }

  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
    if (parity_[axis] == Parity::kNone) continue;
    std::map<Expr, Expr> mirrored = sample;
    mirrored[coordinates_[axis].variable] = -sample[coordinates_[axis].variable];
    const double here = initial(substitute({polynomial}, sample)[0]).value_or(0);
    const double there = initial(substitute({polynomial}, mirrored)[0]).value_or(0);
    if (std::abs(parity_[axis] == Parity::kOdd ? here + there : here - there) > kMirrorRounding * std::abs(here)) {
      terms.fail("these terms lack the field's parity in " + quote(coordinates_[axis].name));
    }
  }
}

// Finds the monomials beyond the Taylor terms from which no factor can be taken without breaking that or the parity.
void FieldBuilder::collect_monomials(std::vector<int>& exponents, std::size_t axis, const Config& place) {
  const auto step = [this](std::size_t a) { return parity_[a] == Parity::kNone ? 1 : 2; };
  int degree = 0;
  for (std::size_t a = 0; a < axis; ++a) degree += in_taylor_[a] ? exponents[a] : 0;
  if (axis < exponents.size()) {
    exponents[axis] = parity_[axis] == Parity::kOdd ? 1 : 0;
    collect_monomials(exponents, axis + 1, place);
    while (in_taylor_[axis] && degree + exponents[axis] <= taylor_order_) {
      exponents[axis] += step(axis);
      collect_monomials(exponents, axis + 1, place);
    }
    return;
  }
  if (degree <= taylor_order_) return;
  for (std::size_t a = 0; a < axis; ++a) {
    if (exponents[a] >= step(a) && degree - step(a) > taylor_order_) return;
  }
  monomials_.push_back(exponents);
  if (monomials_.size() > kMostMonomials) {
    place.fail(fmt::format("the remainder of these Taylor terms has over {} parts; lower the order", kMostMonomials));
  }
}

std::string FieldBuilder::rho_squared() const {
  std::string sum;
  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
    const Interval& interval = coordinates_[axis].interval;
    const double centre = parity_[axis] == Parity::kNone ? interval.origin : 0;
    if (interval.stretched) sum += fmt::format(" + {}^2", normalized(coordinates_[axis].name, centre, interval.scale));
  }
  return sum.empty() ? sum : "(1" + sum + ")";
}

std::vector<std::string> FieldBuilder::features() const {
  std::vector<std::string> features;
  const std::string rho2 = rho_squared();
  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
    const Coordinate& c = coordinates_[axis];
    const Interval& interval = c.interval;
    const bool symmetric = parity_[axis] != Parity::kNone;
    if (c.periodic) {
      // A network turns a periodic coordinate into its cosine and sine.
      features.push_back(symmetric ? fmt::format("cos({})", angle(c)) : c.name);
    } else if (interval.stretched && symmetric) {
      features.push_back(fmt::format("2*{}^2/{} - 1", normalized(c.name, 0, interval.scale), rho2));
    } else if (interval.stretched) {
      features.push_back(fmt::format("{}/sqrt{}", normalized(c.name, interval.origin, interval.scale), rho2));
    } else if (symmetric) {
      features.push_back(fmt::format("2*{}^2 - 1", normalized(c.name, 0, extent(interval))));
    } else {
      features.push_back(normalized(c.name, (interval.low + interval.high) / 2, (interval.high - interval.low) / 2));
    }
  }
  // The tail of a tanh in log(rho) is a power of rho, so the network learns the far field's exponents.
  if (!rho2.empty()) features.push_back(fmt::format("log{}/8 - 1", rho2));
  return features;
}

// A factor that vanishes like the coordinate at zero, is odd in it, and stays below one.
std::string FieldBuilder::bounded_factor(std::size_t axis) const {
  const Coordinate& c = coordinates_[axis];
  if (c.periodic) return fmt::format("sin({})", angle(c));
  if (!c.interval.stretched) return normalized(c.name, 0, extent(c.interval));
  return fmt::format("({}/sqrt{})", normalized(c.name, 0, c.interval.scale), rho_squared());
}

// With r^2 = t/(1 - t), the damping is (1 - t)^m times the first terms of the series of (1 - t)^-m.
std::string FieldBuilder::damped_taylor_terms() const {
  std::vector<std::string> squares;
  for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
    const Coordinate& c = coordinates_[axis];
    if (in_taylor_[axis] && c.interval.stretched) squares.push_back(normalized(c.name, 0, c.interval.scale) + "^2");
  }
  if (squares.empty()) return "(" + taylor_terms_ + ")";
  const std::string r2 = fmt::format("({})", fmt::join(squares, " + "));
  const double m = std::max(1.0, std::ceil((taylor_order_ - growth_.value_or(0) + 1) / 2));
  std::string series = "1";
  double coefficient = 1;
  for (int k = 1; 2 * k <= taylor_order_; ++k) {
    coefficient *= (m + k - 1) / k;
    series += fmt::format(" + {0}*({1}/(1 + {1}))^{2}", coefficient, r2, k);
  }
  return fmt::format("({})*({})/(1 + {})^{}", taylor_terms_, series, r2, m);
}

std::vector<std::string> FieldBuilder::charts() const {
  std::vector<std::string> charts(coordinates_.size());
  for (std::size_t axis = 0; axis < charts.size(); ++axis)
    charts[axis] = Chart(coordinates_[axis], parity_[axis] != Parity::kNone).formula();
  return charts;
}

std::string FieldBuilder::formula(const std::string& network, int first_output, bool is_spline) const {
  const std::string call = fmt::format("{}({})", network, fmt::join(is_spline ? charts() : features(), ", "));
  std::vector<std::string> parts;
  for (const std::vector<int>& exponents : monomials_) {
    std::string part;
    for (std::size_t axis = 0; axis < exponents.size(); ++axis) {
      if (exponents[axis] == 0) continue;
      part += bounded_factor(axis) + (exponents[axis] > 1 ? fmt::format("^{}*", exponents[axis]) : "*");
    }
    parts.push_back(part + call + (first_output < 0 ? "" : fmt::format("[{}]", first_output + parts.size())));
  }
  std::string text = parts.size() == 1 ? parts[0] : fmt::format("({})", fmt::join(parts, " + "));
  if (growth_) text = fmt::format("{}^(({})/2)*{}", rho_squared(), growth_formula_, text);
  if (scale_ != 1) text = fmt::format("{}*{}", scale_, text);
  return taylor_terms_.empty() ? text : damped_taylor_terms() + " + " + text;
}

}  // namespace ansatz::detail
