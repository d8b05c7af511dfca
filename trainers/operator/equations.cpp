#include <ansatz/trainers/operator/equations.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/problem/symbols.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

double read_weight(const Config& owner) { return owner.is_object() ? owner.number_or("weight", 1, kNonNegative) : 1; }

void add_residual(const Config& equation, Scope& scope, double weight, std::string name, OperatorTerm& term) {
  const Expr residual = scope.equation(formula_at(equation));
  if (std::ranges::none_of(nodes_below({residual}), [](Expr e) { return e->op == Op::kCall && e->index >= 0; })) {
    equation.fail(quote(equation.formula()) + " depends on no field, so nothing can satisfy it");
  }
  term.names.push_back(std::move(name));
  term.residuals.push_back(residual);
  term.weights.push_back(weight);
}

OperatorTerm read_equations(const Config& document, OperatorFormulas& formulas) {
  OperatorTerm term{.positions = std::vector<std::optional<double>>(formulas.axes.size())};
  for (const Config& item : one_or_many(document["equations"])) {
    if (item.is_object()) item.allow({"equation", "weight"});
    add_residual(item.is_object() ? item["equation"] : item, formulas.scope(), read_weight(item), item.path(), term);
  }
  if (term.residuals.empty()) document["equations"].fail("there must be an equation");
  const std::size_t count = document.integer_or("smoothness", 0, {0, 1}) * term.residuals.size();
  for (std::size_t k = 0; k < count; ++k) {
    for (const OperatorFormulas::Axis& axis : formulas.axes) {
      term.names.push_back(term.names[k] + "_" + axis.name);
      term.residuals.push_back(derivative(term.residuals[k], axis.variable));
      term.weights.push_back(term.weights[k]);
    }
  }
  return term;
}

std::vector<OperatorTerm> read_faces(const Config& at, OperatorFormulas& formulas) {
  const OperatorTerm whole{.positions = std::vector<std::optional<double>>(formulas.axes.size())};
  std::vector<OperatorTerm> faces;
  if (at.is_text()) {
    static_cast<void>(at.choice<bool>({{"boundary", true}}));
    for (std::size_t side = 0; side < 2 * formulas.axes.size(); ++side) {
      if (!formulas.axes[side / 2].periodic) faces.emplace_back(whole).positions[side / 2] = side % 2;
    }
    if (faces.empty()) at.fail("the domain has no boundary: each side is periodic");
    return faces;
  }
  OperatorTerm& face = faces.emplace_back(whole);
  for (const auto& [name, config] : at.members()) {
    const std::size_t axis = formulas.axis_named(name, config);
    const Interval& interval = formulas.axes[axis].interval;
    const double value = formulas.scope().number(formula_at(config));
    const double position = (value - interval.low) / (interval.high - interval.low);
    if (position < -1e-14 || position > 1 + 1e-14) {
      config.fail(fmt::format("{} = {} lies outside the domain [{}, {}]", name, value, interval.low, interval.high));
    }
    face.positions[axis] = std::clamp(position, 0.0, 1.0);
  }
  return faces;
}

Scope scope_on(const OperatorTerm& face, OperatorFormulas& formulas) {
  const auto is_end = [](const std::optional<double>& position) { return position == 0.0 || position == 1.0; };
  if (std::ranges::count_if(face.positions, is_end) != 1) return formulas.scope();
  const auto end = std::ranges::find_if(face.positions, is_end);
  return formulas.scope().with_normal(formulas.axes[end - face.positions.begin()].variable, 2 * **end - 1);
}

}  // namespace

std::vector<OperatorTerm> read_operator_terms(const Config& document, OperatorFormulas& formulas) {
  std::vector<OperatorTerm> terms{read_equations(document, formulas)};
  for (const Config& condition : document.member_or("conditions", "[]").items()) {
    condition.allow({"at", "equation", "weight"});
    for (OperatorTerm& face : read_faces(condition["at"], formulas)) {
      Scope scope = scope_on(face, formulas);
      for (const Config& equation : one_or_many(condition["equation"])) {
        add_residual(equation, scope, read_weight(condition), equation.path(), face);
      }
      if (face.residuals.empty()) condition["equation"].fail("there must be an equation");
      terms.push_back(std::move(face));
    }
  }
  return terms;
}

}  // namespace ansatz::detail
