#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/builtins.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// The tags count down from here, in the order of the kinds.
constexpr int kHilbertTag = -2;
constexpr int kIntegralTag = kHilbertTag - static_cast<int>(NonlocalKind::kIntegral);

Expr nonlocal_term(const std::string& name, NonlocalKind kind, std::vector<Expr> arguments) {
  Graph& graph = arguments[0].graph();
  return graph.output(graph.call(name, std::move(arguments), kHilbertTag - static_cast<int>(kind)));
}

const Coordinate& only_coordinate(const std::string& name, const Problem& problem, const std::vector<Expr>& arguments) {
  if (problem.coordinates().size() != 1) {
    throw InputError(quote(name) + (name == "hilbert"
                                        ? " needs a domain with one coordinate"
                                        : " needs to be told along which coordinate, as in `antiderivative(f, x)`"));
  }
  const Coordinate& c = problem.coordinates()[0];
  if (arguments.size() != 2 || arguments[1] != c.variable) require_arguments(name, 1, arguments.size());
  return c;
}

Expr call_hilbert(const Problem& problem, const std::vector<Expr>& arguments) {
  const Coordinate& c = only_coordinate("hilbert", problem, arguments);
  if (!c.interval.stretched) {
    throw InputError(fmt::format(R"(`hilbert` integrates over the whole line; let {} range over ["-inf", "inf"], or )"
                                 R"(over [0, "inf"] with fields that are even or odd)",
                                 quote(c.name)));
  }
  return nonlocal_term("hilbert", NonlocalKind::kHilbert, {arguments[0], c.variable});
}

// Its call has no second argument, so that it is printed as it was written.
Expr call_from_zero(const Problem& problem, const std::vector<Expr>& arguments) {
  const Coordinate& c = only_coordinate("antiderivative", problem, arguments);
  if (std::ranges::binary_search(nodes_below({arguments[0]}), c.variable))
    return nonlocal_term("antiderivative", NonlocalKind::kFromZero, {arguments[0]});
  return arguments[0] * (c.variable - std::clamp(0.0, c.interval.low, c.interval.high));
}

Expr call_along(const std::string& name, NonlocalKind kind, const Problem& problem,
                const std::vector<Expr>& arguments) {
  if (arguments.size() != 2 || std::ranges::count(problem.coordinate_variables(), arguments[1]) == 0)
    throw InputError(fmt::format("`{0}` takes a formula and a coordinate, as in `{0}(f, {1})`", name,
                                 problem.coordinates()[0].name));
  if (problem.region() != nullptr)
    throw InputError(quote(name) + " runs across the whole box, so it cannot be used with a `region`");
  return nonlocal_term(name, kind, arguments);
}

std::vector<Expr> outermost_terms(const std::vector<Expr>& roots) {
  const auto is_local = [](Expr e) { return !nonlocal_kind(e); };
  std::vector<Expr> all = nodes_below(roots);
  std::erase_if(all, is_local);
  std::vector<Expr> outermost = all.empty() ? all : nodes_below(roots, all);
  std::erase_if(outermost, is_local);
  return outermost;
}

}  // namespace

void declare_nonlocal(Problem& problem, bool from_zero) {
  const auto add = [&](const char* name, const std::function<Expr(const std::vector<Expr>&)>& call) {
    if (!problem.scope().has_function(name))
      problem.scope().add_function(
          name, [call](const std::vector<Expr>& arguments, int /*output*/) { return call(arguments); });
  };
  add("hilbert", [&problem](const std::vector<Expr>& arguments) { return call_hilbert(problem, arguments); });
  add("antiderivative", [&problem, from_zero](const std::vector<Expr>& arguments) {
    return arguments.size() == 1 || from_zero
               ? call_from_zero(problem, arguments)
               : call_along("antiderivative", NonlocalKind::kAntiderivative, problem, arguments);
  });
  add("integral", [&problem](const std::vector<Expr>& arguments) {
    return call_along("integral", NonlocalKind::kIntegral, problem, arguments);
  });
}

std::optional<NonlocalKind> nonlocal_kind(Expr e) {
  if (e->op != Op::kOutput || e[0]->index > kHilbertTag || e[0]->index < kIntegralTag) return std::nullopt;
  return static_cast<NonlocalKind>(kHilbertTag - e[0]->index);
}

bool varies_along(Expr e, Expr coordinate) {
  std::vector<Expr> integrals = nodes_below({e});
  std::erase_if(integrals,
                [&](Expr node) { return nonlocal_kind(node) != NonlocalKind::kIntegral || node[0][1] != coordinate; });
  return std::ranges::binary_search(nodes_below({e}, integrals), coordinate);
}

Localized localize(std::vector<Expr> results, const std::vector<Expr>& coordinates) {
  Localized localized{std::move(results), {}};
  std::map<Expr, Expr> variables;
  for (std::vector<Expr> terms; !(terms = outermost_terms(localized.results)).empty();) {
    std::map<Expr, Expr> replacements;
    for (const Expr term : terms) {
      const NonlocalKind kind = *nonlocal_kind(term);
      std::vector<Expr> directions = term->directions;
      const Expr along = kind == NonlocalKind::kFromZero ? coordinates[0] : term[0][1];
      if (const auto own = std::ranges::find(directions, along);
          own != directions.end() && kind != NonlocalKind::kHilbert) {
        directions.erase(own);
        replacements[term] =
            kind == NonlocalKind::kIntegral ? term.graph().constant(0) : derivative(term[0][0], directions);
        continue;
      }
      const auto axis = static_cast<std::size_t>(std::ranges::find(coordinates, along) - coordinates.begin());
      const auto [entry, is_new] =
          variables.try_emplace(term, term.graph().variable(fmt::format("(term {})", term.id())));
      if (is_new) localized.terms.push_back({kind, derivative(term[0][0], directions), entry->second, term, axis});
      replacements[term] = entry->second;
    }
    localized.results = substitute(localized.results, replacements);
  }
  return localized;
}

}  // namespace ansatz::detail
