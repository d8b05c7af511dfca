#include <ansatz/trainers/problem/terms.h>

#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

// Each order multiplies the size of the formulas, and the equation's own order comes on top.
constexpr int kHighestSmoothness = 8;
// Beside an energy, conditions are met through multipliers, each update of which gains about this factor.
constexpr double kEnergyPenalty = 100;

// Adds each derivative once, by taking the coordinates in order.
void add_derivatives(Term& term, const Residual& base, const std::vector<Coordinate>& coordinates, std::size_t first,
                     std::int64_t order) {
  for (std::size_t axis = first; axis < coordinates.size() && order > 0; ++axis) {
    const std::string name = base.name + (base.derived ? "" : "_") + coordinates[axis].name;
    const Residual next{.name = name,
                        .path = name,
                        .where = base.where,
                        .value = stretched_derivative(base.value, coordinates[axis]),
                        .weight = base.weight,
                        .derived = true};
    if (next.value.is(0)) continue;
    term.residuals.push_back(next);
    add_derivatives(term, next, coordinates, axis, order - 1);
  }
}

class TermReader {
 public:
  TermReader(Problem& problem, const TermExtensions& extensions) : problem_(problem), extensions_(extensions) {}

  std::vector<Term> read(const Config& document) && {
    terms_.push_back(document.has("energy") ? read_energy(document) : read_equations(document));
    for (const Config& condition : document.member_or("conditions", "[]").items()) read_condition(condition);
    return std::move(terms_);
  }

 private:
  [[nodiscard]] Expr constant(double value) const { return problem_.graph().constant(value); }

  [[nodiscard]] Expr default_weight(Expr equation) const {
    return constant(extensions_.default_weight ? extensions_.default_weight(equation) : 1);
  }

  [[nodiscard]] std::optional<Expr> read_weight(const Config& owner) const {
    // A default that does not depend on the equation is written into the document.
    if (!owner.is_object() || (!owner.has("weight") && extensions_.default_weight)) return std::nullopt;
    const Config config = owner.member_or("weight", "1.0");
    const Expr weight = problem_.expand(problem_.scope().expression(formula_at(config)));
    if (problem_.is_trainable(weight)) config.fail("a weight cannot depend on a field or a learned parameter");
    if (weight.constant().value_or(0) < 0)
      config.fail(fmt::format("a weight cannot be negative, but is {}", weight->value));
    return weight;
  }

  [[nodiscard]] Residual make_residual(const Config& config, Expr symbolic, Expr factor, Expr weight) const {
    Residual residual{.name = config.path(),
                      .path = config.path(),
                      .where = config.where(),
                      .value = factor * problem_.expand(symbolic),
                      .weight = weight,
                      .symbolic = symbolic};
    for (const Expr part : summands(symbolic)) residual.parts.push_back(factor * problem_.expand(part));
    if (!problem_.is_trainable(residual.value)) {
      config.fail(quote(config.formula()) +
                  " depends on no network and no learned parameter, so nothing can satisfy it");
    }
    return residual;
  }

  [[nodiscard]] Residual read_equation(const Config& item) const {
    const bool detailed = item.is_object();
    std::vector<std::string> keys{"equation", "weight"};
    if (extensions_.relative_factor) keys.emplace_back("relative");
    if (detailed) item.allow(keys);
    const Config text = detailed ? item["equation"] : item;
    const Expr one = constant(1);
    const Expr symbolic = problem_.scope().equation(formula_at(text));
    const bool relative = extensions_.relative_factor && (!detailed || item.boolean_or("relative", true));
    const Expr factor = relative ? extensions_.relative_factor(symbolic) : one;
    Residual residual = make_residual(text, symbolic, factor, read_weight(item).value_or(default_weight(symbolic)));
    residual.name = residual.path = item.path();
    return residual;
  }

  [[nodiscard]] Term read_equations(const Config& document) const {
    Term term{.kind = Term::Kind::kEquations, .box = problem_.box()};
    const std::int64_t smoothness = document.integer_or("smoothness", 0, {0, kHighestSmoothness});
    for (const Config& item : one_or_many(document["equations"])) {
      const Residual residual = read_equation(item);
      term.residuals.push_back(residual);
      add_derivatives(term, residual, problem_.coordinates(), 0, smoothness);
    }
    if (term.residuals.empty()) document["equations"].fail("there must be an equation");
    return term;
  }

  [[nodiscard]] Term read_energy(const Config& document) const {
    for (const char* key : {"equations", "smoothness"}) {
      if (document.has(key)) document[key].fail("this cannot be combined with `energy`; pose the problem one way");
    }
    const Expr one = constant(1);
    const Expr density = problem_.scope().expression(formula_at(document["energy"]));
    return {.kind = Term::Kind::kEnergy,
            .residuals = {make_residual(document["energy"], density, one, one)},
            .box = problem_.box()};
  }

  void read_condition(const Config& condition) {
    if (!condition.is_object()) condition.fail(R"(a condition is written like {"at": {"x": 0}, "equation": "u = 1"})");
    if (extensions_.read_observations) {
      condition.allow({"at", "equation", "data", "columns", "weight"});
      if (condition.has("data")) {
        condition.allow({"data", "columns", "weight"});
        terms_.push_back(extensions_.read_observations(condition, read_weight(condition)));
        return;
      }
    }
    condition.allow({"at", "equation", "weight"});
    const std::optional<Expr> weight = read_weight(condition);
    for (Face& face : read_faces(condition["at"], problem_.coordinates(), problem_.scope())) {
      Term term{.kind = Term::Kind::kCondition, .box = face.box};
      for (const Config& equation : one_or_many(condition["equation"])) {
        const Expr symbolic = face.scope.equation(formula_at(equation));
        const Expr usual = has_energy(terms_) ? constant(kEnergyPenalty) : default_weight(symbolic);
        term.residuals.push_back(make_residual(equation, symbolic, constant(1), weight.value_or(usual)));
        term.residuals.back().name = (condition["equation"].is_list() ? equation : condition).path() + face.description;
      }
      if (term.residuals.empty()) condition["equation"].fail("there must be an equation");
      terms_.push_back(std::move(term));
    }
  }

  Problem& problem_;
  const TermExtensions& extensions_;
  std::vector<Term> terms_;
};

}  // namespace

std::vector<Term> read_terms(const Config& document, Problem& problem, const TermExtensions& extensions) {
  return TermReader(problem, extensions).read(document);
}

bool has_energy(const std::vector<Term>& terms) { return terms.front().kind == Term::Kind::kEnergy; }

}  // namespace ansatz::detail
