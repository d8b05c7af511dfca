#include <ansatz/trainers/pinn/pose/spline_calls.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/tape.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

// An argument's range is read from a grid of about so many points, which includes the corners and the centre.
constexpr double kRangePoints = 4096;
constexpr std::size_t kMostRangeAxes = 8;

Expr argument_direction(Graph& graph, std::size_t position) {
  return graph.variable(fmt::format("(argument {})", position));
}

// Takes one direction that is a coordinate through the call, if there is one.
std::optional<Expr> chain_once(Expr output, const std::vector<Expr>& coordinates) {
  std::vector<Expr> own;
  std::vector<Expr> outer;
  for (const Expr d : output->directions) (std::ranges::count(coordinates, d) > 0 ? outer : own).push_back(d);
  if (outer.empty()) return std::nullopt;
  const Expr first = outer.back();
  outer.pop_back();
  Graph& graph = output.graph();
  Expr sum = graph.constant(0);
  own.emplace_back();
  for (std::size_t j = 0; j < output[0]->operands.size(); ++j) {
    own.back() = argument_direction(graph, j);
    sum = sum + derivative(output[0][j], first) * graph.output(output[0], output->index, own);
  }
  return derivative(sum, outer);
}

// Widens the axis to hold the argument's values. Returns whether they are known.
bool widen(SplineAxis& axis, Expr argument, Problem& problem) {
  std::map<Expr, Expr> initial;
  for (const Expr free : problem.free_variables())
    initial[free] = problem.graph().constant(*problem.initial_value(free));
  const std::vector<Expr> nodes = nodes_below({argument});
  std::vector<Coordinate> used = problem.coordinates();
  std::erase_if(used, [&](const Coordinate& c) { return !std::ranges::binary_search(nodes, c.variable); });
  if (used.size() > kMostRangeAxes || std::ranges::any_of(nodes, [](Expr e) { return e->op == Op::kCall; }))
    return false;
  const int steps = used.empty() ? 1 : 2 * static_cast<int>(std::pow(kRangePoints, 1.0 / std::ssize(used)) / 2);
  const auto count = static_cast<std::int64_t>(std::pow(steps + 1, used.size()));
  std::vector<Expr> variables;
  Columns points;
  for (std::int64_t stride = 1; const Coordinate& c : used) {
    variables.push_back(c.variable);
    std::vector<double>& column = points.emplace_back(count);
    for (std::int64_t i = 0; i < count; ++i)
      column[i] = c.interval.evenly(static_cast<double>(i / stride % (steps + 1)) / steps);
    stride *= steps + 1;
    if (c.interval.stretched) axis.ends = SplineEnds::kConstant;
    if (c.periodic && c.variable == argument) axis.ends = SplineEnds::kPeriodic;
  }
  const Columns values = evaluate(Tape(variables, substitute({argument}, initial)), points, count);
  for (const double value : values[0]) {
    if (std::isfinite(value)) axis.knots = {std::min(axis.knots[0], value), std::max(axis.knots[1], value)};
  }
  return true;
}

// How many of the axis's B-splines lie to the left of s, as a continuous count. An end cell holds `degree` more than
// the others, which crowd towards the end as Chebyshev's points do.
double splines_before(const SplineAxis& axis, double s) {
  const std::vector<double>& knots = axis.knots;
  const auto share = [&](double low, double high) { return std::clamp((s - low) / (high - low), 0.0, 1.0); };
  const auto next = std::upper_bound(knots.begin() + 1, std::ranges::lower_bound(knots, knots.back()), s);
  const auto [first, last] = std::ranges::equal_range(knots, next[-1]);
  // The splines of a repeated knot are spread over the cells on both sides.
  const double left = static_cast<double>((first - knots.begin()) + (last - knots.begin())) / 2;
  const auto beyond = std::ranges::upper_bound(knots, *next);
  const double right = static_cast<double>((next - knots.begin()) + (beyond - knots.begin())) / 2;
  double count = std::lerp(left, right, share(next[-1], *next));
  if (axis.ends == SplineEnds::kPeriodic) return count;
  const auto reach = std::min<std::ptrdiff_t>(std::ssize(knots) - 1, (axis.degree + 1) / 2);
  count += axis.degree *
           (std::sqrt(share(knots[0], knots[reach])) - std::sqrt(1 - share(knots.end()[-1 - reach], knots.back())));
  return count;
}

}  // namespace

bool is_spline_output(Expr e, const Ansatz& ansatz) {
  return e->op == Op::kOutput && e[0]->index >= 0 && ansatz.networks()[e[0]->index].spline() != nullptr;
}

std::vector<Expr> by_own_arguments(std::vector<Expr> roots, const Ansatz& ansatz) {
  if (std::ranges::none_of(ansatz.networks(), &NetworkSpec::spline)) return roots;
  while (true) {
    std::map<Expr, Expr> replacements;
    for (const Expr e : nodes_below(roots)) {
      if (!is_spline_output(e, ansatz)) continue;
      if (const std::optional<Expr> chained = chain_once(e, ansatz.coordinate_variables())) replacements[e] = *chained;
    }
    if (replacements.empty()) return roots;
    roots = substitute(roots, replacements);
  }
}

std::vector<int> argument_orders(Expr output) {
  std::vector<int> orders(output[0]->operands.size());
  for (std::size_t j = 0; j < orders.size(); ++j)
    orders[j] = static_cast<int>(std::ranges::count(output->directions, argument_direction(output.graph(), j)));
  return orders;
}

std::vector<SplineAxis> argument_ranges(const std::vector<std::vector<Expr>>& calls, Problem& problem) {
  constexpr double kFar = std::numeric_limits<double>::infinity();
  std::vector<SplineAxis> axes;
  for (const std::vector<Expr>& arguments : calls) {
    axes.resize(arguments.size(), {.knots = {kFar, -kFar}});
    for (std::size_t j = 0; j < arguments.size(); ++j) {
      if (!widen(axes[j], arguments[j], problem)) return {};
    }
  }
  if (std::ranges::any_of(axes, [](const SplineAxis& axis) { return axis.knots[0] >= axis.knots[1]; })) return {};
  return axes;
}

Columns spline_strata(const std::vector<Expr>& roots, Ansatz& ansatz) {
  constexpr int kSamples = 1 << 16;
  constexpr double kStrataPerSpline = 2;
  constexpr double kLeastStrata = 8;
  if (!ansatz.has_only_splines()) return {};
  const std::vector<Coordinate>& coordinates = ansatz.coordinates();
  // For each coordinate and each step between its samples, the most B-splines of any axis that the step passes.
  Columns densities(coordinates.size(), std::vector(kSamples, kLeastStrata / kStrataPerSpline / kSamples));
  for (const Expr call : nodes_below(roots)) {
    for (std::size_t j = 0; call->op == Op::kCall && call->index >= 0 && j < call->operands.size(); ++j) {
      std::vector<Expr> variables = nodes_below({call[j]});
      std::erase_if(variables, [](Expr e) { return e->op != Op::kVariable && e->op != Op::kCall; });
      if (variables.empty()) continue;
      const auto c = std::ranges::find(coordinates, variables[0], &Coordinate::variable);
      if (variables.size() > 1 || c == coordinates.end()) return {};
      std::vector<double> x(kSamples + 1);
      for (int k = 0; k <= kSamples; ++k) x[k] = c->interval.evenly(k / double{kSamples});
      std::vector<double> counts = evaluate(Tape(variables, {call[j]}), {x}, kSamples + 1)[0];
      for (double& s : counts) s = splines_before(ansatz.networks()[call->index].spline()->axes[j], s);
      std::vector<double>& density = densities[c - coordinates.begin()];
      for (int k = 0; k < kSamples; ++k) density[k] = std::fmax(density[k], std::abs(counts[k + 1] - counts[k]));
    }
  }
  Columns strata;
  for (const Coordinate& c : coordinates) {
    const std::vector<double>& density = densities[strata.size()];
    const double total = std::reduce(density.begin(), density.end());
    const double count = std::ceil(kStrataPerSpline * total);
    const double low = c.interval.to_z(c.interval.low);
    const double high = c.interval.to_z(c.interval.high);
    std::vector<double>& edges = strata.emplace_back(1, low);
    double passed = 0;
    for (int k = 0; k < kSamples; passed += density[k++]) {
      for (double due = 0; due = total * static_cast<double>(edges.size()) / count,
                  due < passed + density[k] && std::ssize(edges) < std::llround(count);)
        edges.push_back(std::lerp(low, high, (k + (due - passed) / density[k]) / kSamples));
    }
    edges.push_back(high);
  }
  return strata;
}

}  // namespace ansatz::detail
