#include <ansatz/trainers/pinn/mesh/jet_form.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

// What depends on the inputs. A network's output never does: its arguments stay as they were.
std::set<Expr> dependents_of(const std::vector<Expr>& inputs, const std::vector<Expr>& roots) {
  std::set<Expr> moving(inputs.begin(), inputs.end());
  for (const Expr e : nodes_below(roots, inputs)) {
    if (e->op != Op::kCall && std::ranges::any_of(e->operands, [&](Expr operand) { return moving.contains(operand); }))
      moving.insert(e);
  }
  return moving;
}

// The largest parts that are neither constant nor dependent on the inputs.
std::vector<Expr> known_parts(const std::vector<Expr>& inputs, const std::vector<Expr>& roots) {
  const std::set<Expr> moving = dependents_of(inputs, roots);
  std::set<Expr> parts(roots.begin(), roots.end());
  for (const Expr e : moving) {
    if (e->op != Op::kOutput) parts.insert(e->operands.begin(), e->operands.end());
  }
  std::erase_if(parts, [&](Expr e) { return moving.contains(e) || e.constant(); });
  return {parts.begin(), parts.end()};
}

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion): nonlocal terms nest.
JetForm::JetForm(const std::vector<Expr>& expressions, const FormSymbols& symbols, bool energy) : is_energy(energy) {
  const Localized localized = localize(expressions, symbols.coordinates);
  std::vector<Expr> inputs;
  for (const Expr e : nodes_below(localized.results)) {
    const Expr root = e->op == Op::kOutput ? e[0] : e;
    const bool is_outer = std::ranges::count(symbols.unknowns, root) == 0;
    const std::vector<Expr>& unknowns = is_outer ? symbols.outer_unknowns : symbols.unknowns;
    const auto unknown = std::ranges::find(unknowns, root);
    if (unknown == unknowns.end() || e->op == Op::kCall) continue;
    Jet& jet = jets.emplace_back(Jet{static_cast<int>(unknown - unknowns.begin()), {}, is_outer});
    for (const Expr coordinate : symbols.coordinates)
      jet.orders.push_back(static_cast<int>(std::ranges::count(e->directions, coordinate)));
    inputs.push_back(e);
  }
  for (const Localized::Term& term : localized.terms) {
    nonlocal.push_back(JetForm({term.operand}, symbols, false));
    nonlocal_kinds.push_back(term.kind);
    is_linear = is_linear && nonlocal.back().is_linear;
    inputs.push_back(term.variable);
  }
  const std::vector<Expr> parts = known_parts(inputs, localized.results);
  if (!parts.empty()) known = symbols.compile_known(parts);

  Graph& graph = expressions[0].graph();
  std::map<Expr, Expr> renamed;
  std::vector<Expr> variables;
  for (const std::vector<Expr>& list : {inputs, parts}) {
    for (const Expr e : list)
      variables.push_back(renamed[e] = graph.variable(fmt::format("(input {})", variables.size())));
  }
  inputs = images_of(inputs, renamed);
  const auto gradient_of = [&](Expr e) { return adjoints({e}, {graph.constant(1)}, inputs); };
  std::vector<Expr> outputs = substitute(localized.results, renamed);
  if (energy) std::ranges::copy(gradient_of(outputs[0]), std::inserter(outputs, outputs.begin()));
  rows = static_cast<int>(outputs.size());
  values = Tape(variables, outputs);

  for (int row = 0; row < rows - (energy ? 1 : 0); ++row) {
    for (int input = 0; const Expr slope : gradient_of(outputs[row])) {
      if (!slope.is(0)) {
        slopes.push_back({row, input});
        outputs.push_back(slope);
        is_linear = is_linear && !dependents_of(inputs, {slope}).contains(slope);
      }
      ++input;
    }
  }
  linearization = Tape(variables, outputs);
}

void JetForm::note_orders(std::vector<int>& orders) const {  // NOLINT(misc-no-recursion)
  for (const Jet& jet : jets) {
    for (std::size_t a = 0; a < orders.size(); ++a) orders[a] = std::max(orders[a], jet.orders[a]);
  }
  for (const JetForm& operand : nonlocal) operand.note_orders(orders);
}

}  // namespace ansatz::detail
