#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/builtins.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr int kHilbertTag = -2;
constexpr int kAntiderivativeTag = -3;

Expr call_nonlocal(const std::string& name, int tag, const std::vector<Coordinate>& coordinates,
                   const std::vector<Expr>& arguments) {
  if (coordinates.size() != 1) throw InputError(quote(name) + " needs a domain with one coordinate");
  const Coordinate& c = coordinates[0];
  if (arguments.size() != 2 || arguments[1] != c.variable) require_arguments(name, 1, arguments.size());
  if (tag == kHilbertTag && !c.interval.stretched) {
    throw InputError(fmt::format(R"(`hilbert` integrates over the whole line; let {} range over ["-inf", "inf"], or )"
                                 R"(over [0, "inf"] with fields that are even or odd)",
                                 quote(c.name)));
  }
  Graph& graph = c.variable.graph();
  return graph.output(graph.call(name, {arguments[0], c.variable}, tag));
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

void declare_nonlocal(Scope& scope, const std::vector<Coordinate>& coordinates) {
  for (const auto& entry : {std::pair("hilbert", kHilbertTag), std::pair("antiderivative", kAntiderivativeTag)}) {
    if (scope.has_function(entry.first)) continue;
    scope.add_function(entry.first, [entry, coordinates](const std::vector<Expr>& arguments, int /*output*/) {
      return call_nonlocal(entry.first, entry.second, coordinates, arguments);
    });
  }
}

std::optional<NonlocalKind> nonlocal_kind(Expr e) {
  if (e->op != Op::kOutput || e[0]->index > kHilbertTag) return std::nullopt;
  return e[0]->index == kHilbertTag ? NonlocalKind::kHilbert : NonlocalKind::kAntiderivative;
}

Localized localize(std::vector<Expr> results) {
  Localized localized{std::move(results), {}};
  std::map<Expr, Expr> variables;
  for (std::vector<Expr> terms; !(terms = outermost_terms(localized.results)).empty();) {
    std::map<Expr, Expr> replacements;
    for (const Expr term : terms) {
      const NonlocalKind kind = *nonlocal_kind(term);
      std::vector<Expr> directions = term->directions;
      if (kind == NonlocalKind::kAntiderivative && !directions.empty()) {
        directions.pop_back();
        replacements[term] = derivative(term[0][0], directions);
        continue;
      }
      const auto [entry, is_new] =
          variables.try_emplace(term, term.graph().variable(fmt::format("(term {})", term.id())));
      if (is_new) localized.terms.push_back({kind, derivative(term[0][0], directions), entry->second, term});
      replacements[term] = entry->second;
    }
    localized.results = substitute(localized.results, replacements);
  }
  return localized;
}

}  // namespace ansatz::detail
