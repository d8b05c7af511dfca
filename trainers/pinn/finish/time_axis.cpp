#include <ansatz/trainers/pinn/finish/time_axis.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/finish/posed_problem.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace ansatz::detail {
namespace {

// Of the other sides: a place at which nothing special happens.
constexpr double kPlainPlace = 0.3719;

// With parameters, data or dense nonlocal terms, the future bears on the past.
bool is_causal(const PosedProblem& problem) {
  const auto is_whole = [](const PosedTerm& term) {
    return term.is_energy || term.role == MeshTerm::Role::kData ||
           std::ranges::any_of(nodes_below(term.rows), [](Expr e) { return nonlocal_kind(e).has_value(); });
  };
  return problem.ansatz().learned().empty() && !problem.fields().are_freer() &&
         std::ranges::none_of(problem.terms(), is_whole) &&
         std::ranges::none_of(problem.fields().experiment().terms[0].residuals, &Residual::derived);
}

// The conditions that hold all across the axis, at one value of it.
std::ptrdiff_t rows_across(const PosedProblem& problem, std::size_t axis) {
  std::ptrdiff_t rows = 0;
  for (const PosedTerm& term : problem.terms()) {
    if (term.box[axis].is_point() && dimension(term.box) + 1 == std::ssize(term.box)) rows += std::ssize(term.rows);
  }
  return rows;
}

// Whether the factor of some highest derivative vanishes at an end, or a term is infinite there.
bool is_singular(const PosedProblem& problem, const TimeAxis& time) {
  Ansatz& ansatz = problem.ansatz();
  const Coordinate& t = ansatz.coordinates()[time.axis];
  const std::vector<Expr> jets = problem.jets_in(problem.terms()[0].rows);
  const Expr change = ansatz.graph().variable("(change)");
  for (const Expr jet : jets) {
    const int order = time.orders[std::ranges::find(problem.unknowns(), jet[0]) - problem.unknowns().begin()];
    const bool is_highest = order > 0 && std::ranges::count(jet->directions, t.variable) == order;
    std::map<Expr, Expr> state;
    for (const Expr other : jets) state[other] = other == jet ? change : ansatz.graph().constant(0);
    for (const Expr row : substitute(problem.terms()[0].rows, state)) {
      const auto factor_at = [&, slope = derivative(row, change)](double fraction) {
        std::map<Expr, Expr> place{{change, ansatz.graph().constant(0)}};
        for (const Coordinate& c : ansatz.coordinates())
          place[c.variable] = ansatz.graph().constant(c.interval.graded(&c == &t ? fraction : kPlainPlace));
        return substitute({slope}, place)[0].constant();
      };
      if (factor_at(kPlainPlace).value_or(0) == 0) continue;
      for (const double end : {0, 1}) {
        if (!factor_at(end) || (is_highest && factor_at(end) == 0)) return true;
      }
    }
  }
  return false;
}

// A side without its condition leaves modes free that a short window does not show.
bool has_all_sides(const PosedProblem& problem, const TimeAxis& time) {
  for (std::size_t axis = 0; const Coordinate& c : problem.ansatz().coordinates()) {
    const std::vector<int> orders = problem.orders_along(axis);
    int needed = 0;
    for (std::size_t k = 0; k < orders.size(); ++k) needed += time.orders[k] > 0 ? orders[k] : 0;
    const bool is_closed = c.periodic || c.interval.stretched || problem.ansatz().region() != nullptr;
    if (!is_closed && rows_across(problem, axis) * (problem.fields().charts()[axis].is_folded() ? 2 : 1) < needed)
      return false;
    ++axis;
  }
  return true;
}

std::optional<TimeAxis> as_time(const PosedProblem& problem, std::size_t axis) {
  const Coordinate& c = problem.ansatz().coordinates()[axis];
  if (c.periodic || c.interval.stretched ||
      !std::ranges::all_of(problem.extents(), [&](const Extent& extent) { return extent[axis]; }) ||
      std::ranges::any_of(problem.fields().functions(), [&](const auto& function) { return function.even[axis]; }))
    return std::nullopt;
  std::set<double> places;
  for (const PosedTerm& term : problem.terms()) {
    if (term.box[axis].is_point()) places.insert(term.box[axis].low);
  }
  TimeAxis time{axis, places.empty() ? 0 : *places.begin(), problem.orders_along(axis), false};
  const int needed = std::reduce(time.orders.begin(), time.orders.end());
  if (places.size() != 1 || needed == 0 || rows_across(problem, axis) < needed) return std::nullopt;
  time.is_sure = rows_across(problem, axis) == needed && has_all_sides(problem, time) && !is_singular(problem, time);
  return time;
}

}  // namespace

// In pure transport, the place may serve as a time too.
std::optional<TimeAxis> find_time_axis(const PosedProblem& problem) {
  std::optional<TimeAxis> best;
  const std::vector<Coordinate>& coordinates = problem.ansatz().coordinates();
  for (std::size_t axis = 0; axis < coordinates.size() && is_causal(problem); ++axis) {
    std::optional<TimeAxis> time = as_time(problem, axis);
    if (time && (!best || coordinates[best->axis].name != "t")) best = std::move(time);
  }
  return best;
}

}  // namespace ansatz::detail
