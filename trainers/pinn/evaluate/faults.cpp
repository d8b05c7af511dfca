#include <ansatz/trainers/pinn/evaluate/faults.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Relative differences that rounding cannot explain: of a value from its mirror image, and between a period's two ends.
constexpr double kParityMismatch = 1e-9;
constexpr double kSeamMismatch = 1e-8;

bool is_finite(double value) { return std::isfinite(value); }

// The operands whose values reach the result.
std::vector<Expr> live_operands(Expr e, const std::map<Expr, double>& values) {
  if (e->op == Op::kOutput) return e[0]->operands;
  if (e->op == Op::kIf) return {values.at(e[0]) != 0 ? e[1] : e[2]};
  return e->operands;
}

[[noreturn]] void report_fault(const std::string& where, Expr root, const Term& term, const Columns& point,
                               const PinnModel& model, std::span<const double> x) {
  Ansatz& ansatz = model.ansatz();
  std::vector<Expr> nodes = nodes_below({root});
  std::erase_if(nodes, [](Expr e) { return e->op == Op::kCall; });
  const Columns results = model.evaluate(Program(ansatz, nodes, term.data_variables), x, point);
  std::map<Expr, double> values;
  for (std::size_t i = 0; i < nodes.size(); ++i) values[nodes[i]] = results[i][0];

  Expr culprit = root;
  while (true) {
    const std::vector<Expr> operands = live_operands(culprit, values);
    const auto worse = std::ranges::find_if_not(operands, [&](Expr e) { return is_finite(values[e]); });
    if (worse == operands.end()) break;
    culprit = *worse;
  }
  std::string place;
  for (std::size_t axis = 0; axis < ansatz.coordinates().size(); ++axis) {
    place += fmt::format("{}{} = {:.6g}", axis == 0 ? "" : ", ", ansatz.coordinates()[axis].name, point[axis][0]);
  }
  Labels labels = ansatz.labels();
  if (culprit->op != Op::kOutput) labels.erase(culprit);
  const bool learned = std::ranges::any_of(nodes_below({culprit}),
                                           [&](Expr e) { return e->op == Op::kCall && ansatz.is_trained(e->index); });
  const std::string message = fmt::format("{}: {} is {} at {}", where, quote(to_text(culprit, labels)),
                                          std::isnan(values[culprit]) ? "NaN" : "infinite", place);
  if (!learned) throw InputError(message);
  throw WeightsFault(message +
                     " with the networks' current weights; build the sign or the range into the field's formula");
}

}  // namespace

void require_finite(const Term& term, const Columns& points, const PinnModel& model, std::span<const double> x) {
  Ansatz& ansatz = model.ansatz();
  std::vector<Expr> roots;
  std::vector<std::string> places;
  if (term.kind == Term::Kind::kEquations || term.kind == Term::Kind::kEnergy) {
    for (const Field& field : ansatz.fields()) {
      roots.push_back(ansatz.expand(field.symbol));
      places.push_back(field.formula.where);
    }
  }
  for (const Residual& residual : term.residuals) {
    roots.insert(roots.end(), {residual.value, apply(Op::kSqrt, residual.weight)});
    places.insert(places.end(), {residual.where, residual.where + ": its weight must not be negative"});
  }
  const Columns values = model.evaluate(Program(ansatz, roots, term.data_variables), x, points);
  for (std::size_t k = 0; k < roots.size(); ++k) {
    const auto bad = std::ranges::find_if_not(values[k], is_finite);
    if (bad == values[k].end()) continue;
    Columns point;
    for (const std::vector<double>& column : points) point.push_back({column[bad - values[k].begin()]});
    report_fault(places[k], roots[k], term, point, model, x);
  }
}

void require_suitable_networks(const std::vector<Term>& terms, Ansatz& ansatz) {
  std::vector<bool> trained(ansatz.networks().size());
  for (const Term& term : terms) {
    for (const Residual& residual : term.residuals) {
      for (const Expr e : nodes_below({residual.value})) {
        if (e->op != Op::kOutput || nonlocal_kind(e)) continue;
        const NetworkSpec& network = ansatz.networks()[e[0]->index];
        trained[e[0]->index] = true;
        if (std::ssize(e->directions) <= network.highest_order()) continue;
        throw InputError(
            fmt::format("{}: this takes {} derivatives of the network {}, which has only {}; choose a smoother one",
                        residual.where, e->directions.size(), quote(network.name), network.highest_order()));
      }
    }
  }
  for (const Field& field : ansatz.fields()) {
    for (const Expr e : nodes_below({ansatz.expand(field.symbol)})) {
      if (e->op == Op::kCall && ansatz.is_trained(e->index) && !trained[e->index]) {
        throw InputError(field.formula.where +
                         ": no equation or condition involves this field, so nothing determines it");
      }
    }
  }
}

void require_parity(const std::vector<Term>& terms, const PinnModel& model, std::span<const double> x) {
  Ansatz& ansatz = model.ansatz();
  const Interval& interval = ansatz.coordinates()[0].interval;
  if (std::isinf(interval.low) && std::isinf(interval.high)) return;
  const Columns points{{interval.origin + 0.7 * interval.scale, interval.origin - 0.7 * interval.scale}};
  for (const Term& term : terms) {
    for (const Residual& residual : term.residuals) {
      for (const Expr e : nodes_below({residual.value})) {
        if (nonlocal_kind(e) != NonlocalKind::kHilbert) continue;
        const std::vector<double> values = model.evaluate(Program(ansatz, {e[0][0]}), x, points)[0];
        if (std::abs(std::abs(values[0]) - std::abs(values[1])) <= kParityMismatch * std::abs(values[0])) continue;
        throw InputError(residual.where +
                         ": `hilbert` needs its argument on the whole line, but the domain is a half-line; give the "
                         "fields a `parity`, or extend the domain");
      }
    }
  }
}

void require_periodic(const PinnModel& model, std::span<const double> x) {
  Ansatz& ansatz = model.ansatz();
  for (std::size_t axis = 0; axis < ansatz.coordinates().size(); ++axis) {
    const Coordinate& c = ansatz.coordinates()[axis];
    if (!c.periodic) continue;
    RandomStream random(0, "seam");
    Columns here = low_discrepancy_points(ansatz.box(), kBlock, random);
    const Columns inside = here;
    Columns there = here;
    std::ranges::fill(here[axis], c.interval.low);
    std::ranges::fill(there[axis], c.interval.high);
    for (const Field& field : ansatz.fields()) {
      const Expr value = ansatz.expand(field.symbol);
      const Program program(ansatz, {value, derivative(value, c.variable)});
      const Columns left = model.evaluate(program, x, here);
      const Columns right = model.evaluate(program, x, there);
      const Columns typical = model.evaluate(program, x, inside);
      for (std::size_t k = 0; k < left.size(); ++k) {
        const double size = std::abs(std::ranges::max(typical[k], {}, [](double v) { return std::abs(v); }));
        if (std::ranges::equal(left[k], right[k],
                               [size](double a, double b) { return !(std::abs(a - b) > kSeamMismatch * size); }))
          continue;
        throw InputError(
            fmt::format("{0}: {1} is periodic, but this formula's {2} differs at its two ends; pass {1} to "
                        "networks as it is, and elsewhere use it only in periodic functions",
                        field.formula.where, quote(c.name), k == 0 ? "value" : "slope"));
      }
    }
  }
}

}  // namespace ansatz::detail
