#include <ansatz/trainers/pinn/pose/balance.h>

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
std::map<Expr, Expr> random_state(const std::vector<Expr>& symbols, Ansatz& ansatz,
                                  const std::map<std::string, double>& amplitudes, RandomStream& random) {
  std::map<Expr, Expr> state;
  for (const Coordinate& c : ansatz.coordinates()) {
    const double inwards = c.interval.high == c.interval.origin ? -1 : 1;
    const double fraction = random.uniform();
    state[c.variable] = ansatz.graph().constant(c.interval.stretched ? c.interval.from_z(inwards * fraction)
                                                                     : c.interval.evenly(fraction));
  }
  for (const Expr symbol : symbols) {
    double size = amplitudes.at(ansatz.field_of(symbol)->name) * random.uniform(0.5, 1.5);
    for (const Coordinate& c : ansatz.coordinates()) {
      size /= std::pow(natural_length(c), std::ranges::count(symbol->directions, c.variable));
    }
    state[symbol] = ansatz.graph().constant(size);
  }
  return state;
}

std::vector<Expr> symbols_in(Expr e, const Ansatz& ansatz) {
  std::vector<Expr> symbols = nodes_below({e});
  std::erase_if(symbols, [&ansatz](Expr node) { return ansatz.field_of(node) == nullptr; });
  return symbols;
}

}  // namespace

double natural_size(Expr equation, Ansatz& ansatz, const std::map<std::string, double>& amplitudes) {
  Expr size = ansatz.graph().constant(0);
  for (const Expr part : summands(equation)) {
    if (!symbols_in(part, ansatz).empty()) size = size + apply(Op::kAbs, part);
  }
  const std::vector<Expr> symbols = symbols_in(equation, ansatz);
  RandomStream random(0, "balance");
  std::vector<double> sizes(kTrials);
  for (double& s : sizes) {
    s = ansatz.initial_value(substitute({size}, random_state(symbols, ansatz, amplitudes, random))[0]).value_or(0);
  }
  std::ranges::sort(sizes);
  return sizes[kTrials / 2];
}

double natural_weight(Expr equation, Ansatz& ansatz) {
  std::map<std::string, double> scales;
  for (const Expr symbol : symbols_in(equation, ansatz)) {
    const Field& field = *ansatz.field_of(symbol);
    if (!field.built) return 1;
    scales[field.name] = field.scale;
  }
  const double decades = std::log10(natural_size(equation, ansatz, scales));
  return std::abs(decades) < 1.5 || std::abs(decades) > 100 ? 1 : std::pow(100, -std::round(decades));
}

}  // namespace ansatz::detail
