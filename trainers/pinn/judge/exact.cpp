#include <ansatz/trainers/pinn/judge/exact.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/data/geometry/points.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kCubaturePoints = 20'000;

Cubature rule_for(const PinnExperiment& experiment) {
  RandomStream random(experiment.seed, "exact");
  const Ansatz& ansatz = experiment.model->ansatz();
  const Box core = core_of(ansatz.box());
  return ansatz.region() != nullptr ? ansatz.region()->cubature(ansatz.box(), kCubaturePoints, random)
                                    : cubature(core, kCubaturePoints, random);
}

Expr squared_gradient(Expr e, const Ansatz& ansatz) {
  Expr sum = e.graph().constant(0);
  for (const Expr coordinate : ansatz.coordinate_variables()) sum = sum + power(derivative(e, coordinate), 2);
  return sum;
}

void require_finite_values(const Config& config, Expr value, const PinnExperiment& experiment) {
  const PinnModel& model = *experiment.model;
  const Columns points = rule_for(experiment).points;
  const std::vector<double> values = model.evaluate(Program(model.ansatz(), {value}), model.point(), points)[0];
  const auto bad = std::ranges::find_if(values, [](double v) { return !std::isfinite(v); });
  if (bad == values.end()) return;
  std::vector<double> point;
  for (const std::vector<double>& column : points) point.push_back(column[bad - values.begin()]);
  config.fail(fmt::format("the formula is not finite at ({:.6g}), which is in the domain", fmt::join(point, ", ")));
}

double relative(double squared_error, double squared_norm) {
  return std::sqrt(squared_norm == 0 ? squared_error : squared_error / squared_norm);
}

}  // namespace

std::vector<ExactField> read_exact(const Config& document, const PinnExperiment& experiment) {
  if (!document.has("exact")) return {};
  Ansatz& ansatz = experiment.model->ansatz();
  std::vector<std::string> names;
  for (const Field& field : ansatz.fields()) names.push_back(field.written_name());
  document["exact"].allow(names);

  std::vector<ExactField> fields;
  for (const Field& field : ansatz.fields()) {
    if (!document["exact"].has(field.written_name())) continue;
    const Config config = document["exact"][field.written_name()];
    const Expr value = field.own_part(formula_at(config), ansatz.scope());
    if (std::ranges::any_of(nodes_below({value}), [](Expr node) { return node->op == Op::kCall; }))
      config.fail("an exact solution is a formula of the coordinates and parameters, without fields or networks");
    require_finite_values(config, value, experiment);
    fields.push_back({field.name, value, ansatz.expand(field.symbol) - value});
  }
  return fields;
}

FieldError measure_error(const ExactField& exact, const PinnExperiment& experiment, std::span<const double> x) {
  Ansatz& ansatz = experiment.model->ansatz();
  const Cubature rule = rule_for(experiment);
  const Program program(ansatz, {power(exact.error, 2), squared_gradient(exact.error, ansatz), power(exact.value, 2),
                                 squared_gradient(exact.value, ansatz)});
  const Columns squares = experiment.model->evaluate(program, x, rule.points);
  const auto integral = [&](int k) {
    return std::inner_product(rule.weights.begin(), rule.weights.end(), squares[k].begin(), 0.0);
  };
  const double error = integral(0);
  return {.name = exact.name,
          .l2 = relative(error, integral(2)),
          .h1 = relative(error + integral(1), integral(2) + integral(3)),
          .max = std::isnan(error) ? error : std::sqrt(std::ranges::max(squares[0]))};
}

}  // namespace ansatz::detail
