#include <ansatz/trainers/pinn/pose/interfaces.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/formal.h>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

using Part = JumpCondition::Part;

std::vector<Expr> formal_equations(const Term& domain, Ansatz& ansatz) {
  std::vector<Expr> equations;
  for (const Residual& residual : domain.residuals) {
    if (!residual.derived) equations.push_back(ansatz.spelled_formally(residual.formal));
  }
  return equations;
}

// The formal derivatives in factor * e that lie inside no other call, each with what multiplies it.
std::vector<Part> outer_derivatives(Expr factor, Expr e, const std::vector<Expr>& coordinates) {
  std::vector<Expr> outputs = nodes_below({e});
  const auto is_plain = [](Expr node) { return node->op != Op::kOutput; };
  std::erase_if(outputs, is_plain);
  outputs = nodes_below({e}, outputs);
  std::erase_if(outputs, is_plain);
  std::map<Expr, Expr> variables;
  std::map<Expr, Expr> back;
  for (const Expr output : outputs)
    back[variables[output] = e.graph().variable(fmt::format("(output {})", back.size()))] = output;
  const Expr open = substitute({e}, variables)[0];
  std::vector<Part> parts;
  for (const Expr output : outputs) {
    if (!is_formal_derivative(output)) continue;
    const auto axis = static_cast<std::size_t>(std::ranges::find(coordinates, output[0][1]) - coordinates.begin());
    parts.push_back({factor * substitute({derivative(open, variables[output])}, back)[0], output[0][0], axis});
  }
  return parts;
}

class SheetFinder {
 public:
  explicit SheetFinder(Ansatz& ansatz)
      : one_(ansatz.graph().constant(1)), coordinates_(ansatz.coordinate_variables()) {}

  void add_equation(Expr equation) { add(outer_derivatives(one_, equation, coordinates_)); }

  void add_energy(Expr density) {
    for (const Part& part : outer_derivatives(one_, density, coordinates_)) add({part});
  }

  std::vector<JumpCondition> conditions;

 private:
  void add(std::vector<Part> parts) {  // NOLINT(misc-no-recursion)
    // A common factor says nothing, and might vanish.
    if (!parts.empty() && std::ranges::count(parts, parts[0].factor, &Part::factor) == std::ssize(parts)) {
      for (Part& part : parts) part.factor = one_;
    }
    std::vector<std::tuple<Expr, Expr, std::size_t>> key;
    JumpCondition condition;
    for (const auto& [factor, operand, axis] : parts) {
      key.emplace_back(factor, operand, axis);
      condition.parts.push_back({carried_out(factor), carried_out(operand), axis});
    }
    if (parts.empty() || !seen_.insert(key).second) return;
    conditions.push_back(std::move(condition));
    for (std::size_t axis = 0; axis < coordinates_.size(); ++axis) {
      std::vector<Part> inner;
      for (const Part& part : parts) {
        if (part.axis == axis)
          std::ranges::copy(outer_derivatives(part.factor, part.operand, coordinates_), std::back_inserter(inner));
      }
      add(std::move(inner));
    }
  }

  Expr one_;
  std::vector<Expr> coordinates_;
  std::set<std::vector<std::tuple<Expr, Expr, std::size_t>>> seen_;
};

}  // namespace

std::vector<JumpCondition> jump_conditions(const Term& domain, Ansatz& ansatz) {
  SheetFinder finder(ansatz);
  for (const Expr e : formal_equations(domain, ansatz))
    domain.kind == Term::Kind::kEnergy ? finder.add_energy(e) : finder.add_equation(e);
  return std::move(finder.conditions);
}

std::vector<Switch> switches_of(const Term& domain, Ansatz& ansatz) {
  const std::vector<Expr> coordinates = ansatz.coordinate_variables();
  const std::vector<Expr> nodes = nodes_below(formal_equations(domain, ansatz));
  // For each node, the coordinates by which something above it is differentiated.
  std::map<Expr, std::set<Expr>> directions;
  for (const Expr e : nodes) {
    for (const Expr inner : is_formal_derivative(e) ? nodes_below({e[0][0]}) : std::vector<Expr>())
      directions[inner].insert(e[0][1]);
  }
  std::vector<Switch> switches;
  for (const Expr e : nodes) {
    const std::optional<Expr> formal = step_of(e);
    if (!formal) continue;
    const Expr step = carried_out(*formal);
    auto found = std::ranges::find(switches, step, &Switch::step);
    if (found == switches.end()) found = switches.insert(found, {step, {}});
    found->axes.clear();
    for (const Expr inner : nodes_below({step})) {
      const auto axis = std::ranges::find(coordinates, inner);
      if (axis != coordinates.end()) found->axes.push_back(axis - coordinates.begin());
      found->is_unknown |= inner->op == Op::kCall || (inner->op == Op::kVariable && axis == coordinates.end());
      found->is_interface |= directions[e].contains(inner);
    }
  }
  std::erase_if(switches, [](const Switch& s) { return s.axes.empty(); });
  return switches;
}

}  // namespace ansatz::detail
