#include <ansatz/trainers/pinn/evaluate/program.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>
#include <ansatz/trainers/pinn/pose/spline_calls.h>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {
namespace {

using Action = Program::Action;

// A jet's products cost the square of its size, so beyond this a single step would take minutes.
constexpr int kLargestJet = 2000;

class Builder {
 public:
  Builder(Program& program, Ansatz& ansatz)
      : program_(program), ansatz_(ansatz), graph_(ansatz.graph()), coordinates_(ansatz.coordinate_variables()) {}

  // Rewrites differentiated outputs of networks as plain outputs of network calls, whose arguments are input jets.
  std::vector<Expr> lower(std::vector<Expr> roots) {
    roots = by_own_arguments(std::move(roots), ansatz_);
    // The jets of a call's arguments need derivatives of the calls inside them, so outer calls are planned first.
    std::map<Expr, std::set<Expr>> unplanned;
    const auto note_outputs = [&unplanned](const std::vector<Expr>& expressions) {
      for (const Expr e : nodes_below(expressions)) {
        if (e->op == Op::kOutput) unplanned[e[0]].insert(e);
      }
    };
    note_outputs(roots);
    std::vector<Plan> plans;
    while (!unplanned.empty()) {
      const auto entry = unplanned.extract(std::prev(unplanned.end()));
      note_outputs(plans.emplace_back(plan(entry.key(), entry.mapped())).input_jets);
    }

    std::map<Expr, Expr> replacements;
    std::ranges::reverse(plans);
    for (const Plan& p : plans) {
      const Expr call = add_call({.network_call = static_cast<int>(program_.network_calls.size())},
                                 substitute(p.input_jets, replacements));
      const Program::NetworkCall& network_call = program_.network_calls.emplace_back(p.network_call);
      for (const Expr output : p.outputs) {
        replacements[output] =
            graph_.output(call, network_call.basis.find(multi_index(output)) * network_call.outputs + output->index);
      }
    }
    return substitute(roots, replacements);
  }

  // Appends the derivatives of sum(seeds * roots) by the learned parameters to `results`, and the networks' backward
  // passes to `effects`. With a row, those keep the points apart.
  void differentiate(const std::vector<Expr>& roots, const std::vector<Expr>& seeds, std::optional<int> row,
                     std::vector<Expr>& results, std::vector<Expr>& effects) {
    std::set<int> touched;
    const auto through_call = [&](Expr forward, std::vector<Expr> arguments, bool needed) {
      const int network_call_index = program_.actions[forward->index].network_call;
      const Program::NetworkCall& network_call = program_.network_calls[network_call_index];
      arguments.resize(static_cast<std::size_t>(network_call.basis.size()) * network_call.outputs, graph_.constant(0));
      arguments.push_back(forward);
      const Expr backward =
          effects.emplace_back(add_call({.kind = row ? Action::Kind::kBackwardRows : Action::Kind::kBackward,
                                         .network_call = network_call_index,
                                         .input_adjoint = needed,
                                         .row = row.value_or(0),
                                         .accumulate = !touched.insert(network_call.network).second},
                                        std::move(arguments)));
      std::vector<Expr> input_adjoints(needed ? forward->operands.size() : 0);
      for (int k = 0; k < std::ssize(input_adjoints); ++k) input_adjoints[k] = graph_.output(backward, k);
      return input_adjoints;
    };
    std::ranges::copy(adjoints(roots, seeds, ansatz_.free_variables(), through_call), std::back_inserter(results));
    for (int network = 0; row && network < std::ssize(ansatz_.networks()); ++network) {
      if (!touched.contains(network)) program_.untouched.emplace_back(*row, network);
    }
  }

  [[nodiscard]] int results_of(Expr call) const {
    const Action& action = program_.actions[call->index];
    const Program::NetworkCall& network_call = program_.network_calls[action.network_call];
    if (action.kind == Action::Kind::kForward) return network_call.basis.size() * network_call.outputs;
    return action.input_adjoint ? network_call.input_components * network_call.inputs : 0;
  }

 private:
  struct Plan {
    Program::NetworkCall network_call;
    std::set<Expr> outputs;
    std::vector<Expr> input_jets;
  };

  [[nodiscard]] MultiIndex multi_index(Expr output) const {
    if (is_spline_output(output, ansatz_)) return argument_orders(output);
    MultiIndex index(coordinates_.size());
    for (std::size_t axis = 0; axis < index.size(); ++axis) {
      index[axis] = static_cast<int>(std::ranges::count(output->directions, coordinates_[axis]));
    }
    return index;
  }

  [[nodiscard]] Plan plan(Expr call, const std::set<Expr>& outputs) const {
    std::vector<MultiIndex> wanted;
    wanted.reserve(outputs.size());
    for (const Expr output : outputs) wanted.push_back(multi_index(output));
    const NetworkSpec& shape = ansatz_.networks()[call->index];
    const JetBasis basis(static_cast<int>(wanted[0].size()), wanted);
    const int components = shape.spline() != nullptr ? 1 : basis.size();
    Plan result{{call->index, basis, shape.inputs(), shape.outputs(), components}, outputs, {}};
    if (basis.size() > kLargestJet) {
      throw InputError(
          fmt::format("the formulas need {} derivatives of a network; the limit is {}", basis.size(), kLargestJet));
    }
    for (int component = 0; component < components; ++component) {
      std::vector<Expr> directions;
      for (std::size_t axis = 0; axis < coordinates_.size() && component > 0; ++axis) {
        directions.insert(directions.end(), basis[component][axis], coordinates_[axis]);
      }
      for (const Expr argument : call->operands) result.input_jets.push_back(derivative(argument, directions));
    }
    result.input_jets = by_own_arguments(std::move(result.input_jets), ansatz_);
    return result;
  }

  Expr add_call(const Action& action, std::vector<Expr> arguments) {
    program_.actions.push_back(action);
    return graph_.call("(network call)", std::move(arguments), static_cast<int>(program_.actions.size()) - 1);
  }

  Program& program_;
  Ansatz& ansatz_;
  Graph& graph_;
  std::vector<Expr> coordinates_;
};

// The largest sub-expressions of the roots that depend on the given variables and on nothing else.
std::vector<Expr> largest_functions_of(const std::vector<Expr>& variables, const std::vector<Expr>& roots) {
  std::set<Expr> inside(variables.begin(), variables.end());
  std::set<Expr> outside;
  std::set<Expr> largest;
  const auto any_in = [](const std::set<Expr>& set, Expr e) {
    return std::ranges::any_of(e->operands, [&set](Expr operand) { return set.contains(operand); });
  };
  const auto take_inside = [&](const std::vector<Expr>& candidates) {
    std::ranges::copy_if(candidates, std::inserter(largest, largest.end()), [&](Expr e) { return inside.contains(e); });
  };
  for (const Expr e : nodes_below(roots)) {
    if (e->op == Op::kCall || (e->op == Op::kVariable && !inside.contains(e)) || any_in(outside, e)) {
      outside.insert(e);
      take_inside(e->operands);
    } else if (any_in(inside, e)) {
      inside.insert(e);
    }
  }
  take_inside(roots);
  return {largest.begin(), largest.end()};
}

std::vector<Expr> join(std::initializer_list<std::vector<Expr>> lists) {
  std::vector<Expr> joined;
  for (const std::vector<Expr>& list : lists) joined.insert(joined.end(), list.begin(), list.end());
  return joined;
}

NonlocalProgram compile_nonlocal(Ansatz& ansatz, const Localized& localized, std::vector<Expr> columns,
                                 Program::Use use) {
  const bool trained = use != Program::Use::kValues;
  std::vector<NonlocalProgram::Term> terms;
  std::vector<Expr> slopes;
  for (const Localized::Term& term : localized.terms) {
    terms.push_back(
        {term.kind, term.axis, Program(ansatz, {term.operand}, {}, trained ? Program::Use::kSquares : use)});
    columns.push_back(term.variable);
    for (const Expr result : localized.results) slopes.push_back(derivative(result, term.variable));
  }
  return {ansatz.box(), ansatz.nonlocal_resolution(), std::move(terms),
          Program(ansatz, localized.results, columns, use),
          trained ? std::optional(Program(ansatz, slopes, columns)) : std::nullopt};
}

}  // namespace

Program::Program(Ansatz& ansatz, const std::vector<Expr>& results, const std::vector<Expr>& columns, Use how)
    : use(how),
      coordinates(static_cast<int>(ansatz.coordinates().size())),
      outputs(static_cast<int>(results.size())),
      learned(static_cast<int>(ansatz.learned().size())) {
  for (std::size_t network = 0; network <= ansatz.networks().size(); ++network)
    offsets.push_back(ansatz.offset(network));
  Graph& graph = ansatz.graph();
  const std::vector<Expr> point_variables = join({ansatz.coordinate_variables(), columns});
  const Localized localized = localize(results, ansatz.coordinate_variables());
  if (!localized.terms.empty()) {
    nonlocal = std::make_shared<NonlocalProgram>(compile_nonlocal(ansatz, localized, columns, use));
    point_values = Tape(point_variables, point_variables);
    return;
  }
  Builder builder(*this, ansatz);
  const std::vector<Expr> lowered = builder.lower(localized.results);

  const auto with_adjoint = [&](const std::vector<Expr>& seeds) {
    std::vector<Expr> roots = lowered;
    std::vector<Expr> effects;
    builder.differentiate(lowered, seeds, std::nullopt, roots, effects);
    return join({roots, effects});
  };
  std::vector<Expr> gradient_roots;
  std::vector<Expr> pullback_roots;
  std::vector<Expr> jacobian_roots;
  std::vector<Expr> seeds;
  if (use == Use::kSum) gradient_roots = with_adjoint(std::vector(outputs, graph.constant(1)));
  if (use == Use::kSquares) {
    std::vector<Expr> doubled;
    std::vector<Expr> effects;
    jacobian_roots = lowered;
    for (int row = 0; row < outputs; ++row) {
      doubled.push_back(2 * lowered[row]);
      seeds.push_back(graph.variable(fmt::format("(seed {})", row)));
      builder.differentiate({lowered[row]}, {graph.constant(1)}, row, jacobian_roots, effects);
    }
    jacobian_roots = join({jacobian_roots, effects});
    gradient_roots = with_adjoint(doubled);
    pullback_roots = with_adjoint(seeds);
  }

  const std::vector<Expr> all = join({lowered, gradient_roots, pullback_roots, jacobian_roots});
  const std::vector<Expr> of_points = largest_functions_of(point_variables, all);
  const std::vector<Expr> of_parameters = largest_functions_of(ansatz.free_variables(), all);
  point_values = Tape(point_variables, of_points);
  uniform_values = Tape(ansatz.free_variables(), of_parameters);

  const std::vector<Expr> inputs = join({of_points, of_parameters, seeds});
  const auto results_of = [&builder](Expr call) { return builder.results_of(call); };
  values = Tape(inputs, lowered, results_of);
  gradient = Tape(inputs, gradient_roots, results_of);
  pullback = Tape(inputs, pullback_roots, results_of);
  jacobian = Tape(inputs, jacobian_roots, results_of);
}

Program refined(Program program, double factor) {
  if (!program.nonlocal) return program;
  NonlocalProgram finer = *program.nonlocal;
  finer.resolution *= factor;
  for (NonlocalProgram::Term& term : finer.terms) term.operand = refined(term.operand, factor);
  program.nonlocal = std::make_shared<NonlocalProgram>(std::move(finer));
  return program;
}

}  // namespace ansatz::detail
