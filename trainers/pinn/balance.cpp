#include <ansatz/trainers/pinn/balance.h>

#include <ansatz/core/random.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

constexpr int kTrials = 9;

// The distance over which a network's input changes by about one.
double natural_length(const Coordinate& c) {
  if (c.interval.stretched) return c.interval.scale;
  return (c.interval.high - c.interval.low) / (c.periodic ? 2 * std::numbers::pi : 2);
}

// Random values of the natural size for the coordinates, the fields and their derivatives.
std::map<Expr, Expr> random_state(const std::vector<Expr>& symbols, Ansatz& ansatz, RandomStream& random) {
  std::map<Expr, Expr> state;
  for (const Coordinate& c : ansatz.coordinates()) {
    const double inwards = c.interval.high == c.interval.origin ? -1 : 1;
    const double fraction = random.uniform();
    state[c.variable] = ansatz.graph().constant(c.interval.stretched ? c.interval.from_z(inwards * fraction)
                                                                     : c.interval.evenly(fraction));
  }
  for (const Expr symbol : symbols) {
    double size = ansatz.field_of(symbol)->scale * random.uniform(0.5, 1.5);
    for (const Coordinate& c : ansatz.coordinates()) {
      size /= std::pow(natural_length(c), std::ranges::count(symbol->directions, c.variable));
    }
    state[symbol] = ansatz.graph().constant(size);
  }
  return state;
}

}  // namespace

double natural_weight(Expr equation, Ansatz& ansatz) {
  const auto is_symbol = [&ansatz](Expr e) { return ansatz.field_of(e) != nullptr; };
  std::vector<Expr> symbols;
  std::ranges::copy_if(nodes_below({equation}), std::back_inserter(symbols), is_symbol);
  if (std::ranges::any_of(symbols, [&ansatz](Expr e) { return !ansatz.field_of(e)->built; })) return 1;

  Expr size = ansatz.graph().constant(0);
  for (const Expr part : summands(equation)) {
    if (std::ranges::any_of(nodes_below({part}), is_symbol)) size = size + apply(Op::kAbs, part);
  }
  RandomStream random(0, "balance");
  std::vector<double> sizes(kTrials);
  for (double& s : sizes)
    s = ansatz.initial_value(substitute({size}, random_state(symbols, ansatz, random))[0]).value_or(0);
  std::ranges::sort(sizes);
  const double decades = std::log10(sizes[kTrials / 2]);
  return std::abs(decades) < 1.5 || std::abs(decades) > 100 ? 1 : std::pow(100, -std::round(decades));
}

}  // namespace ansatz::detail
