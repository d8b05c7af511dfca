#include <ansatz/trainers/problem/natural_size.h>

#include <ansatz/core/random.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

// The median of so many random states is not misled by one that lies near a zero or a pole.
constexpr int kRandomStates = 9;

// The distance over which a network's input changes by about one.
double natural_length(const Coordinate& c) {
  if (c.interval.stretched) return c.interval.scale;
  return (c.interval.high - c.interval.low) / (c.periodic ? 2 * std::numbers::pi : 2);
}

// Random values of the natural size for the coordinates, the ranged parameters, the symbols and their derivatives.
std::map<Expr, Expr> random_state(const std::vector<Expr>& symbols, Problem& problem, const Amplitudes& amplitudes,
                                  RandomStream& random) {
  Graph& graph = problem.graph();
  std::map<Expr, Expr> state;
  for (const Coordinate& c : problem.coordinates()) {
    const double inwards = c.interval.high == c.interval.origin ? -1 : 1;
    const double fraction = random.uniform();
    state[c.variable] =
        graph.constant(c.interval.stretched ? c.interval.from_z(inwards * fraction) : c.interval.evenly(fraction));
  }
  for (const Expr component : normal_variables(problem.coordinates())) state[component] = graph.constant(1);
  for (const RangedParameter& p : problem.ranged())
    state[p.variable] = graph.constant(p.value.value_or(p.range.evenly(random.uniform())));
  for (const Expr symbol : symbols) {
    double size = amplitudes.at(symbol[0]->name) * random.uniform(0.5, 1.5);
    for (const Coordinate& c : problem.coordinates()) {
      size /= std::pow(natural_length(c), std::ranges::count(symbol->directions, c.variable));
    }
    state[symbol] = graph.constant(size);
  }
  return state;
}

}  // namespace

double natural_size(Expr equation, Problem& problem, const Amplitudes& amplitudes) {
  Expr size = problem.graph().constant(0);
  for (const Expr part : summands(equation)) {
    if (!symbols_in(part).empty()) size = size + apply(Op::kAbs, part);
  }
  const std::vector<Expr> symbols = symbols_in(equation);
  RandomStream random(0, "balance");
  std::vector<double> sizes(kRandomStates);
  for (double& s : sizes) {
    s = problem.initial_value(substitute({size}, random_state(symbols, problem, amplitudes, random))[0]).value_or(0);
  }
  std::ranges::sort(sizes);
  return sizes[kRandomStates / 2];
}

Expr size_in_parameters(Expr equation, Problem& problem) {
  Graph& graph = problem.graph();
  std::map<Expr, Expr> zeros;
  for (const Parameter& p : problem.learned()) zeros[p.from_free(p.free_variable(graph))] = graph.constant(0);
  if (!substitute({equation}, zeros)[0].is(0)) return graph.constant(1);
  const std::vector<Expr> symbols = symbols_in(equation);
  Amplitudes amplitudes;
  for (const Expr symbol : symbols) amplitudes[symbol[0]->name] = 1;
  RandomStream random(0, "balance");
  Expr squares = graph.constant(0);
  for (const Expr part : substitute(summands(equation), random_state(symbols, problem, amplitudes, random)))
    squares = squares + power(part, 2);
  const double initial = problem.initial_value(squares).value_or(0);
  return initial > 0 ? apply(Op::kSqrt, squares / initial) : graph.constant(1);
}

}  // namespace ansatz::detail
