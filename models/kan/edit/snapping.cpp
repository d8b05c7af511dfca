#include <ansatz/models/kan/edit/snapping.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/models/kan/edit/edge_fit.h>
#include <ansatz/models/kan/edit/spline_edges.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/symbol_function.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

namespace ansatz {

std::vector<EdgeFunction> edge_functions() {
  return {{"0", 0},         {"x", 1},         {"x^2", 2},    {"1/x", 2},    {"1/x^2", 2},   {"sqrt(x)", 2},
          {"1/sqrt(x)", 2}, {"exp(x)", 2},    {"log(x)", 2}, {"sin(x)", 2}, {"cos(x)", 2},  {"x^3", 3},
          {"x^4", 3},       {"x^5", 3},       {"1/x^3", 3},  {"abs(x)", 3}, {"tan(x)", 3},  {"tanh(x)", 3},
          {"sign(x)", 3},   {"exp(-x^2)", 3}, {"1/x^4", 4},  {"x^1.5", 4},  {"asin(x)", 4}, {"acos(x)", 4},
          {"atan(x)", 4},   {"atanh(x)", 4},  {"1/x^5", 5}};
}

namespace detail {
namespace {

/// A step in complexity must halve the error, and a further constant must nearly do so.
constexpr double kRowsToRankEdges = rows_for_gain(std::numbers::ln2);
constexpr double kComplexityOfConstant = 0.7;
/// These only break ties: between sin and cos by the size of the phase, and between equal fits by their order in the
/// library, which rounding must not upset.
constexpr double kComplexityOfPhase = 0.02;
constexpr double kComplexityOfPlace = 1e-4;
/// Errors below this are all as good, so that the simpler function wins; and the odds stay finite at an error of 1.
constexpr double kEdgeErrorFloor = 1e-9;
constexpr double kLeastExplained = 1e-12;
/// An optimiser may carry an edge's argument this share of its range beyond the samples.
constexpr double kArgumentReach = 0.05;
/// A relative difference that float32 still resolves, with a few roundings to spare.
constexpr double kSingleResolution = 1e-6;

int free_parameters(ShapeKind kind) {
  if (kind == ShapeKind::kConstant || kind == ShapeKind::kLinear) return 0;
  return kind == ShapeKind::kSinusoid || kind == ShapeKind::kGeneral ? 2 : 1;
}

// The error enters as odds, so a fit that explains nothing comes last however simple it is.
double cost(const EdgeFit& fit, const EdgeShape& shape, std::size_t place) {
  const double odds = (fit.error + kEdgeErrorFloor) / std::max(1 - fit.error, kLeastExplained);
  const double complexity = fit.function.complexity + kComplexityOfConstant * free_parameters(shape.kind()) +
                            (shape.period() > 0 ? kComplexityOfPhase * std::abs(fit.b) : 0) +
                            kComplexityOfPlace * static_cast<double>(place);
  return description_length(odds * odds, complexity, kRowsToRankEdges);
}

}  // namespace

std::vector<EdgeFit> suggest(std::span<const double> x, std::span<const double> y,
                             const std::vector<EdgeFunction>& library) {
  if (x.size() != y.size()) throw InputError(fmt::format("there are {} values of x, but {} of y", x.size(), y.size()));
  const EdgePoints points(x, y);
  std::multimap<double, EdgeFit> ranking;
  for (const EdgeFunction& function : library) {
    EdgeShape shape(function.formula);
    if (const auto fit = fit_edge(points, function, shape)) ranking.emplace(cost(*fit, shape, ranking.size()), *fit);
  }
  std::vector<EdgeFit> fits;
  fits.reserve(ranking.size());
  for (auto& entry : ranking) fits.push_back(std::move(entry.second));
  return fits;
}

std::vector<EdgeFit> suggest(const PlainKan& kan, KanEdgeIndex edge, const Columns& samples,
                             const std::vector<EdgeFunction>& library) {
  static_cast<void>(kan.edge(edge));
  const KanTrace trace = bounded_trace(kan, samples);
  const std::vector<double>& x = trace.nodes[edge.layer][edge.input];
  return suggest(x, kan.edge_values(edge, x), library);
}

void fix_edge(PlainKan& kan, KanEdgeIndex edge, const EdgeFit& fit) {
  PlainEdge& target = kan.edge(edge);
  if (!std::isfinite(fit.a + fit.b + fit.c + fit.d)) {
    throw InputError(
        fmt::format("an edge's a, b, c and d must be finite, but are {}, {}, {} and {}", fit.a, fit.b, fit.c, fit.d));
  }
  Graph graph;
  const std::optional<double> constant = apply_function(fit.function.formula, graph.variable("x")).constant();
  target = {};
  if (!constant) target.symbol = {.function = fit.function.formula, .a = fit.a, .b = fit.b, .c = fit.c};
  kan.layers[edge.layer].bias[edge.output] += fit.d + fit.c * constant.value_or(0);
}

void guard_edge(PlainKan& kan, KanEdgeIndex edge, const Columns& samples) {
  std::optional<PlainSymbol>& symbol = kan.edge(edge).symbol;
  if (!symbol) return;
  const Spread x = spread_of(bounded_trace(kan, samples).nodes[edge.layer][edge.input]);
  const double low = std::min(symbol->a * x.low, symbol->a * x.high) + symbol->b;
  const double high = std::max(symbol->a * x.low, symbol->a * x.high) + symbol->b;
  const double reach = kArgumentReach * (high - low);
  const auto is_defined = [&](Expr f) {
    const std::vector<double> values = function_values(to_text(f), std::array{low - reach, high + reach});
    return !std::isnan(values[0]) && !std::isnan(values[1]);
  };

  Graph graph;
  const Expr u = graph.variable("x");
  if (is_defined(apply_function(symbol->function, u))) return;
  const auto clamped = [&](double from, double to) {
    return apply(Op::kMin, apply(Op::kMax, u, graph.constant(from)), graph.constant(to));
  };
  // The first that will do: for log and roots, for asin and its like, and for anything.
  const double near_one = std::max({1 - kSingleResolution, -low, high});
  Expr reflected = low >= 0 ? apply(Op::kAbs, u) : u;
  // In float32, a x + b may round to zero, where the slope is infinite.
  if (low > 0 && low < kSingleResolution * std::abs(symbol->b))
    reflected = apply(Op::kMax, reflected, graph.constant(low / 2));
  for (const Expr argument : {reflected, clamped(-near_one, near_one), clamped(low, high)}) {
    const Expr guarded = apply_function(symbol->function, argument);
    if (!is_defined(guarded)) continue;
    symbol->function = to_text(guarded);
    return;
  }
}

void release_edge(PlainKan& kan, KanEdgeIndex edge, const Columns& samples, int grid) {
  PlainEdge& target = kan.edge(edge);
  if (target.has_spline() && !target.symbol) return;
  const KanTrace trace = bounded_trace(kan, samples);
  place_free_knots(kan.layers[edge.layer], trace.nodes[edge.layer], grid);
  target = {.coefficients = spline_through(kan, edge, trace.nodes[edge.layer][edge.input])};
}

}  // namespace detail
}  // namespace ansatz
