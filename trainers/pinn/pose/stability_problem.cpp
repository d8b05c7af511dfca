#include <ansatz/trainers/pinn/pose/stability_problem.h>

#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// The eigenvalues come from a dense matrix, at a cost of the cube of its side.
constexpr double kMostUnknowns = 5000;

void read_equations(const Config& config, Ansatz& ansatz, StabilityProblem& problem) {
  std::vector<std::string> names(ansatz.fields().size());
  std::ranges::transform(ansatz.fields(), names.begin(), &Field::name);
  const Config rates = config["rates"];
  rates.allow(names);
  const std::vector<Config> constraints = config.member_or("constraints", "[]").items();
  if (rates.members().empty() || rates.members().size() + constraints.size() != names.size())
    rates.fail(
        fmt::format("some of the {} fields need a rate, and each other one an entry of `constraints`", names.size()));
  auto constraint = constraints.begin();
  for (const std::string& name : names) {
    problem.evolves.push_back(rates.has(name));
    problem.equations.push_back(rates.has(name) ? ansatz.scope().expression(formula_at(rates[name]))
                                                : ansatz.scope().equation(formula_at(*constraint++)));
  }
}

// A self-similar flow leaves the origin, so a local equation needs only its neighbourhood, and no condition at the cut.
void read_axes(const Config& config, Ansatz& ansatz, StabilityProblem& problem) {
  const bool is_nonlocal =
      std::ranges::any_of(nodes_below(problem.equations), [](Expr e) { return nonlocal_kind(e).has_value(); });
  for (const Coordinate& c : ansatz.coordinates()) {
    Interval side = c.interval;
    if (side.stretched && !is_nonlocal)
      side = Interval::between(std::max(side.low, side.origin - side.scale / 2),
                               std::min(side.high, side.origin + side.scale / 2));
    problem.axes.push_back({side, c.periodic});
  }
  for (const auto& [name, interval] : config.member_or("domain", "{}").members()) {
    const std::size_t axis = axis_named(ansatz.coordinates(), name, interval);
    Interval side = read_interval(interval, ansatz.scope());
    side.scale = ansatz.coordinates()[axis].interval.scale;
    problem.axes[axis] = {side};
  }
  for (ModeAxis& axis : problem.axes) axis.mirrored = axis.interval.low == 0 && !axis.periodic;
}

StabilityProblem::Condition read_condition(const Config& config, Ansatz& ansatz, StabilityProblem& problem) {
  config.allow({"at", "equation"});
  const auto places = config["at"].members();
  if (places.size() != 1) config["at"].fail(R"(name one side, as in {"x": 0})");
  StabilityProblem::Condition condition{.axis = axis_named(ansatz.coordinates(), places[0].first, config["at"]),
                                        .position = ansatz.scope().number(formula_at(places[0].second)),
                                        .equation = ansatz.scope().equation(formula_at(config["equation"]))};
  ModeAxis& axis = problem.axes[condition.axis];
  if (axis.periodic || (condition.position != axis.interval.low && condition.position != axis.interval.high))
    config["at"].fail(fmt::format("the modes live on [{}, {}], and a condition must be at an end", axis.interval.low,
                                  axis.interval.high));
  if (condition.position == 0) axis.mirrored = false;
  const std::vector<Expr> nodes = nodes_below({condition.equation});
  const auto first = std::ranges::find_if(nodes, [&](Expr e) { return ansatz.field_of(e) != nullptr; });
  if (first == nodes.end()) config["equation"].fail("a condition must involve a field");
  condition.field = ansatz.field_of(*first) - ansatz.fields().data();
  return condition;
}

}  // namespace

StabilityProblem read_stability(const Config& config, Ansatz& ansatz) {
  config.allow({"rates", "constraints", "conditions", "domain", "resolutions", "modes", "tolerance"});
  StabilityProblem problem{.modes = static_cast<std::size_t>(config.integer_or("modes", 6, {1, 1000})),
                           .tolerance = config.number_or("tolerance", 1e-3, kPositive)};
  read_equations(config, ansatz, problem);
  read_axes(config, ansatz, problem);
  for (const Config& item : config.member_or("conditions", "[]").items())
    problem.conditions.push_back(read_condition(item, ansatz, problem));

  const char* ladder = problem.axes[0].interval.stretched ? "[31, 47, 71, 105, 157]" : "[7, 11, 15, 21, 31, 45]";
  const Config resolutions = config.member_or("resolutions", problem.axes.size() == 1 ? ladder : "[7, 11, 15]");
  for (const Config& item : resolutions.items()) {
    const auto count =
        static_cast<int>(item.integer({problem.resolutions.empty() ? 3.0 : problem.resolutions.back() + 1, 500}));
    problem.resolutions.push_back(count);
    const double unknowns = std::pow(count, problem.axes.size()) * static_cast<double>(problem.equations.size());
    if (unknowns > kMostUnknowns)
      item.fail(fmt::format("this makes {} unknowns, and the limit is {}", unknowns, kMostUnknowns));
  }
  if (problem.resolutions.size() < 2)
    resolutions.fail("at least two are needed, to tell true modes from spurious ones");
  return problem;
}

}  // namespace ansatz::detail
