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
  TermReader(Problem& problem, const TermExtensions& extensions)
      : problem_(problem), extensions_(extensions), formal_(problem.scope().formal()) {}

  std::vector<Term> read(const Config& document) && {
    if (problem_.region() != nullptr && problem_.region()->partition().pieces() == 0)
      document["region"].fail("the region is empty: no point of the box was found at which every entry holds");
    terms_.push_back(document.has("energy") ? read_energy(document) : read_equations(document));
    for (const Config& condition : document.member_or("conditions", "[]").items()) read_condition(condition);
    for (Term& term : terms_) term.region = problem_.region();
    return std::move(terms_);
  }

 private:
  struct Part {
    Expr symbolic;
    Expr ComplexParts::* which;
    const char* suffix;
  };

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

  // The real and the imaginary part, unless one is zero.
  static std::vector<Part> parts_of(const Config& equation, Scope& scope) {
    const ComplexParts value = scope.parts(formula_at(equation), Form::kEquation);
    if (value.im.is(0)) return {{value.re, &ComplexParts::re, ""}};
    if (value.re.is(0)) return {{value.im, &ComplexParts::im, ""}};
    return {{value.re, &ComplexParts::re, ".re"}, {value.im, &ComplexParts::im, ".im"}};
  }

  void read_equation(const Config& item, std::int64_t smoothness, Term& term) {
    const bool detailed = item.is_object();
    std::vector<std::string> keys{"equation", "weight"};
    if (extensions_.relative_factor) keys.emplace_back("relative");
    if (detailed) item.allow(keys);
    const Config text = detailed ? item["equation"] : item;
    for (const auto& [symbolic, which, suffix] : parts_of(text, problem_.scope())) {
      const bool relative = extensions_.relative_factor && (!detailed || item.boolean_or("relative", true));
      const Expr factor = relative ? extensions_.relative_factor(symbolic) : constant(1);
      Residual residual = make_residual(text, symbolic, factor, read_weight(item).value_or(default_weight(symbolic)));
      residual.name = residual.path = item.path() + suffix;
      residual.formal = formal_.parts(formula_at(text), Form::kEquation).*which;
      term.residuals.push_back(residual);
      add_derivatives(term, residual, problem_.coordinates(), 0, smoothness);
    }
  }

  Term read_equations(const Config& document) {
    Term term{.kind = Term::Kind::kEquations, .box = problem_.box()};
    const std::int64_t smoothness = document.integer_or("smoothness", 0, {0, kHighestSmoothness});
    for (const Config& item : one_or_many(document["equations"])) read_equation(item, smoothness, term);
    if (term.residuals.empty()) document["equations"].fail("there must be an equation");
    return term;
  }

  Term read_energy(const Config& document) {
    for (const char* key : {"equations", "smoothness"}) {
      if (document.has(key)) document[key].fail("this cannot be combined with `energy`; pose the problem one way");
    }
    const Expr one = constant(1);
    const Expr density = problem_.scope().expression(formula_at(document["energy"]));
    Residual residual = make_residual(document["energy"], density, one, one);
    residual.formal = formal_.expression(formula_at(document["energy"]));
    return {.kind = Term::Kind::kEnergy, .residuals = {residual}, .box = problem_.box()};
  }

  // A number is taken at one point, which may be any.
  std::vector<Face> faces_of(const Config& condition) {
    const auto is_number = [this](const Config& equation) {
      return std::ranges::all_of(parts_of(equation, problem_.scope()), extensions_.is_number, &Part::symbolic);
    };
    if (condition.has("at") || !extensions_.is_number ||
        !std::ranges::all_of(one_or_many(condition["equation"]), is_number))
      return read_faces(condition["at"], problem_.coordinates(), problem_.named_region(), problem_.scope());
    Box box = core_of(problem_.box());
    for (Interval& side : box) side = side.part(side.evenly(0.5), side.evenly(0.5));
    return {{box, problem_.scope(), ""}};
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
    for (Face& face : faces_of(condition)) {
      Term term{.kind = Term::Kind::kCondition, .box = face.box, .stretch = face.stretch};
      if (face.stretch) term.data_variables = normal_variables(problem_.coordinates());
      for (const Config& equation : one_or_many(condition["equation"])) {
        for (const auto& [symbolic, which, suffix] : parts_of(equation, face.scope)) {
          const Expr usual = has_energy(terms_) ? constant(kEnergyPenalty) : default_weight(symbolic);
          term.residuals.push_back(make_residual(equation, symbolic, constant(1), weight.value_or(usual)));
          term.residuals.back().name =
              (condition["equation"].is_list() ? equation : condition).path() + suffix + face.description;
        }
      }
      if (term.residuals.empty()) condition["equation"].fail("there must be an equation");
      terms_.push_back(std::move(term));
    }
  }

  Problem& problem_;
  const TermExtensions& extensions_;
  Scope formal_;
  std::vector<Term> terms_;
};

}  // namespace

std::vector<Term> read_terms(const Config& document, Problem& problem, const TermExtensions& extensions) {
  return TermReader(problem, extensions).read(document);
}

bool has_energy(const std::vector<Term>& terms) { return terms.front().kind == Term::Kind::kEnergy; }

}  // namespace ansatz::detail
