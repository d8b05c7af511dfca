#include <ansatz/trainers/pinn/pose/terms.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/balance.h>
#include <ansatz/trainers/pinn/pose/far_field.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>
#include <ansatz/trainers/pinn/pose/observations.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

constexpr int kHighestSmoothness = 8;
// Beside an energy, conditions are met through multipliers, each update of which gains about this factor.
constexpr double kEnergyPenalty = 100;

bool is_trainable(Expr e, Ansatz& ansatz) {
  const std::vector<Expr> free = ansatz.free_variables();
  return std::ranges::any_of(nodes_below({e}), [&](Expr n) {
    return (n->op == Op::kCall && n->index >= 0) || std::ranges::count(free, n) > 0;
  });
}

std::optional<Expr> read_weight(const Config& owner, Ansatz& ansatz) {
  if (!owner.is_object() || !owner.has("weight")) return std::nullopt;
  const Config config = owner["weight"];
  const Expr weight = ansatz.expand(ansatz.scope().expression(formula_at(config)));
  if (is_trainable(weight, ansatz)) config.fail("a weight may depend only on coordinates and fixed parameters");
  if (weight.constant().value_or(0) < 0)
    config.fail(fmt::format("a weight cannot be negative, but is {}", weight->value));
  return weight;
}

Residual make_residual(const Config& config, Expr symbolic, Expr factor, Expr weight, Ansatz& ansatz) {
  Residual residual{.name = config.path(),
                    .where = config.where(),
                    .value = factor * ansatz.expand(symbolic),
                    .weight = weight,
                    .symbolic = symbolic};
  for (const Expr part : summands(symbolic)) residual.parts.push_back(factor * ansatz.expand(part));
  if (!is_trainable(residual.value, ansatz)) {
    config.fail(quote(config.formula()) + " depends on no network and no learned parameter, so nothing can satisfy it");
  }
  return residual;
}

Residual read_equation(const Config& item, Ansatz& ansatz) {
  const bool detailed = item.is_object();
  if (detailed) item.allow({"equation", "weight", "relative"});
  const Config text = detailed ? item["equation"] : item;
  const Expr one = ansatz.graph().constant(1);
  const Expr symbolic = ansatz.scope().equation(formula_at(text));
  const Expr factor = !detailed || item.boolean_or("relative", true) ? far_field_factor(symbolic, ansatz) : one;
  const Expr weight = read_weight(item, ansatz).value_or(natural_weight(symbolic, ansatz) * one);
  Residual residual = make_residual(text, symbolic, factor, weight, ansatz);
  residual.name = item.path();
  return residual;
}

// Adds each derivative once, by taking the coordinates in order.
void add_derivatives(Term& term, const Residual& base, const std::vector<Coordinate>& coordinates, std::size_t first,
                     std::int64_t order) {
  for (std::size_t axis = first; axis < coordinates.size() && order > 0; ++axis) {
    const Residual next{.name = base.name + (base.derived ? "" : "_") + coordinates[axis].name,
                        .where = base.where,
                        .value = stretched_derivative(base.value, coordinates[axis]),
                        .weight = base.weight,
                        .derived = true};
    if (next.value.is(0)) continue;
    term.residuals.push_back(next);
    add_derivatives(term, next, coordinates, axis, order - 1);
  }
}

Term read_equations(const Config& document, Ansatz& ansatz) {
  Term term{.kind = Term::Kind::kEquations, .box = ansatz.box()};
  const std::int64_t smoothness = document.integer_or("smoothness", 0, {0, kHighestSmoothness});
  for (const Config& item : one_or_many(document["equations"])) {
    const Residual residual = read_equation(item, ansatz);
    term.residuals.push_back(residual);
    add_derivatives(term, residual, ansatz.coordinates(), 0, smoothness);
  }
  if (term.residuals.empty()) document["equations"].fail("there must be an equation");
  return term;
}

Term read_energy(const Config& config, Ansatz& ansatz) {
  const Expr one = ansatz.graph().constant(1);
  const Expr density = ansatz.scope().expression(formula_at(config));
  return {.kind = Term::Kind::kEnergy,
          .residuals = {make_residual(config, density, one, one, ansatz)},
          .box = ansatz.box()};
}

std::vector<Box> boundary_faces(const Config& at, const Ansatz& ansatz) {
  if (at.text() != "boundary") {
    at.fail(R"(expected "boundary" or coordinates such as {"x": 0}, not )" + quote(at.text()));
  }
  std::vector<Box> faces;
  for (std::size_t axis = 0; axis < ansatz.coordinates().size(); ++axis) {
    const Coordinate& c = ansatz.coordinates()[axis];
    for (const double end : {c.interval.low, c.interval.high}) {
      if (std::isfinite(end) && !c.periodic) faces.emplace_back(ansatz.box())[axis] = c.interval.part(end, end);
    }
  }
  if (faces.empty()) at.fail("the domain has no boundary: each side is periodic or infinite");
  return faces;
}

// A value that misses an end by rounding alone, as 3.141592653589793 might miss "pi", is that end.
double position_within(double value, const Coordinate& c, const Config& place) {
  for (const double end : {c.interval.low, c.interval.high}) {
    if (std::isfinite(end) && std::abs(value - end) <= 1e-14 * std::abs(end)) return end;
  }
  if (!c.interval.contains(value)) {
    place.fail(fmt::format("{} = {} lies outside the domain [{}, {}]", c.name, value, c.interval.low, c.interval.high));
  }
  return value;
}

std::vector<Box> read_faces(const Config& at, Ansatz& ansatz) {
  if (at.is_text()) return boundary_faces(at, ansatz);
  Box face = ansatz.box();
  for (const auto& [name, config] : at.members()) {
    const std::size_t axis = axis_named(ansatz.coordinates(), name, config);
    const Interval range = config.is_list() ? read_interval(config, ansatz.scope()) : Interval{};
    const double low = config.is_list() ? range.low : read_extended_number(config, ansatz.scope());
    const Coordinate& c = ansatz.coordinates()[axis];
    face[axis] = c.interval.part(position_within(low, c, config),
                                 position_within(config.is_list() ? range.high : low, c, config));
  }
  return {face};
}

// The scope of a face knows the outward normal if the face lies on exactly one side.
Scope scope_on(const Box& face, Ansatz& ansatz) {
  std::vector<std::pair<Expr, double>> normals;
  for (std::size_t axis = 0; axis < face.size(); ++axis) {
    const Coordinate& c = ansatz.coordinates()[axis];
    if (face[axis].high == c.interval.low) normals.emplace_back(c.variable, -1);
    if (face[axis].low == c.interval.high) normals.emplace_back(c.variable, 1);
  }
  return normals.size() == 1 ? ansatz.scope().with_normal(normals[0].first, normals[0].second) : ansatz.scope();
}

std::string describe(const Box& face, const Ansatz& ansatz) {
  std::string text;
  for (std::size_t axis = 0; axis < face.size(); ++axis) {
    if (!face[axis].is_point()) continue;
    text += fmt::format("{} {} = {:g}", text.empty() ? " at" : ",", ansatz.coordinates()[axis].name, face[axis].low);
  }
  return text;
}

void read_condition(const Config& condition, Ansatz& ansatz, std::vector<Term>& terms) {
  if (!condition.is_object()) condition.fail(R"(a condition is written like {"at": {"x": 0}, "equation": "u = 1"})");
  condition.allow({"at", "equation", "data", "columns", "weight"});
  const std::optional<Expr> weight = read_weight(condition, ansatz);
  if (condition.has("data")) {
    condition.allow({"data", "columns", "weight"});
    terms.push_back(read_observations(condition, ansatz, weight));
    return;
  }
  condition.allow({"at", "equation", "weight"});
  const Expr one = ansatz.graph().constant(1);
  for (const Box& face : read_faces(condition["at"], ansatz)) {
    Scope scope = scope_on(face, ansatz);
    Term& term = terms.emplace_back(Term{.kind = Term::Kind::kCondition, .box = face});
    for (const Config& equation : one_or_many(condition["equation"])) {
      const Expr symbolic = scope.equation(formula_at(equation));
      const double usual = has_energy(terms) ? kEnergyPenalty : natural_weight(symbolic, ansatz);
      term.residuals.push_back(make_residual(equation, symbolic, one, weight.value_or(usual * one), ansatz));
      term.residuals.back().name =
          (condition["equation"].is_list() ? equation : condition).path() + describe(face, ansatz);
    }
    if (term.residuals.empty()) condition["equation"].fail("there must be an equation");
  }
}

}  // namespace

std::vector<Term> read_terms(const Config& document, Ansatz& ansatz) {
  std::vector<Term> terms;
  if (document.has("energy")) {
    for (const char* key : {"equations", "smoothness"}) {
      if (document.has(key)) document[key].fail("this cannot be combined with `energy`; pose the problem one way");
    }
    terms.push_back(read_energy(document["energy"], ansatz));
  } else {
    terms.push_back(read_equations(document, ansatz));
  }
  for (const Config& condition : document.member_or("conditions", "[]").items())
    read_condition(condition, ansatz, terms);
  return terms;
}

bool has_nonlocal_terms(const std::vector<Term>& terms) {
  std::vector<Expr> values;
  for (const Term& term : terms) std::ranges::transform(term.residuals, std::back_inserter(values), &Residual::value);
  return std::ranges::any_of(nodes_below(values), [](Expr e) { return nonlocal_kind(e).has_value(); });
}

bool has_energy(const std::vector<Term>& terms) { return terms.front().kind == Term::Kind::kEnergy; }

}  // namespace ansatz::detail
