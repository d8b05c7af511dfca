#include <ansatz/trainers/pinn/judge/closed_form.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/text.h>
#include <ansatz/models/kan/edit/kan_formula.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/polish.h>
#include <ansatz/trainers/loop/edit/spline_edges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

namespace ansatz::detail {
namespace {

// For each term: far more than a formula has constants.
constexpr std::int64_t kPolishPoints = 1024;
// The fields are known only to the accuracy of the training, which noise of that size tells the rounding. The boldest
// that the residuals allow is taken.
constexpr std::array kTrainingNoises{1e-4, 1e-7, 1e-10, 0.0};
// An energy leaves no residual that would show a wrong rounding.
constexpr double kMostNoiseWithEnergy = 1e-7;
// The factor by which the largest residual may grow for the sake of round constants.
constexpr double kResidualSlack = 2;

class ClosedForms {
 public:
  ClosedForms(const PinnExperiment& experiment, std::span<const double> x)
      : experiment_(experiment), ansatz_(experiment.model->ansatz()), random_(experiment.seed, "closed form") {
    const std::vector<Expr> free = ansatz_.free_variables();
    for (std::size_t k = 0; k < free.size(); ++k) learned_[free[k]] = ansatz_.graph().constant(x.last(free.size())[k]);
    for (std::size_t i = 0; i < ansatz_.networks().size(); ++i) kans_.push_back(*experiment.model->plain_kan(i, x));
    for (const Term& term : experiment.terms) {
      points_.push_back(term.kind == Term::Kind::kData
                            ? term.data
                            : draw_points(term, experiment.sampling, kPolishPoints, random_).columns);
    }
  }

  ClosedForm best() {
    if (std::ranges::any_of(kans_, has_splines)) return {};
    ClosedForm raw;
    for (const Field& field : ansatz_.fields()) {
      raw.formulas.push_back(to_text(without_networks(ansatz_.expand(field.symbol))));
      if (raw.formulas.back().ends_with("...")) return {};
    }
    raw.residual = residual_of(raw.formulas);
    for (const double noise : kTrainingNoises) {
      if (noise > kMostNoiseWithEnergy && has_energy(experiment_.terms)) continue;
      ClosedForm rounded;
      for (const std::string& formula : raw.formulas) rounded.formulas.push_back(polished(formula, noise));
      rounded.residual = residual_of(rounded.formulas);
      if (is_no_worse(rounded.residual, raw.residual, kResidualSlack, 1)) return rounded;
    }
    return raw;
  }

 private:
  // Inner calls first, so that a network may feed another.
  Expr without_networks(Expr e) {
    std::map<Expr, Expr> replacements = learned_;
    for (const Expr node : nodes_below({e})) {
      if (node->op != Op::kOutput) continue;
      const std::vector<Expr> outputs =
          kan_formulas(kans_[node[0]->index], substitute(node[0]->operands, replacements));
      replacements[node] = derivative(outputs[node->index], node->directions);
    }
    return substitute({e}, replacements)[0];
  }

  Expr read(const std::string& formula) {
    Scope scope(ansatz_.graph());
    for (const Coordinate& coordinate : ansatz_.coordinates()) scope.bind(coordinate.name, coordinate.variable);
    return scope.expression({formula, ""});
  }

  std::string polished(const std::string& formula, double noise) {
    FormulaData data{names_of(ansatz_.coordinates()), points_[0], {}};
    data.y = evaluate(Tape(ansatz_.coordinate_variables(), {read(formula)}), data.x, std::ssize(data.x[0]))[0];
    for (double& value : data.y) value *= 1 + noise * random_.uniform(-1, 1);
    return polish(formula, data).text;
  }

  double residual_of(const std::vector<std::string>& formulas) {
    double largest = 0;
    for (std::size_t i = 0; i < points_.size(); ++i) {
      const Term& term = experiment_.terms[i];
      if (term.kind == Term::Kind::kEnergy) continue;
      std::vector<Expr> residuals;
      for (const Residual& residual : term.residuals) {
        if (!residual.derived) residuals.push_back(with_fields(residual.symbolic, formulas));
      }
      std::vector<Expr> inputs = ansatz_.coordinate_variables();
      inputs.insert(inputs.end(), term.data_variables.begin(), term.data_variables.end());
      const Columns values = evaluate(Tape(inputs, residuals), points_[i], std::ssize(points_[i][0]));
      for (const double value : values | std::views::join)
        largest = std::isnan(value) ? std::numeric_limits<double>::infinity() : std::max(largest, std::abs(value));
    }
    return largest;
  }

  Expr with_fields(Expr symbolic, const std::vector<std::string>& formulas) {
    std::map<Expr, Expr> replacements;
    for (const Expr node : nodes_below({symbolic})) {
      if (const Field* field = ansatz_.field_of(node))
        replacements[node] = derivative(read(formulas[field - ansatz_.fields().data()]), node->directions);
    }
    return without_networks(substitute({symbolic}, replacements)[0]);
  }

  const PinnExperiment& experiment_;
  Ansatz& ansatz_;
  RandomStream random_;
  std::map<Expr, Expr> learned_;
  std::vector<PlainKan> kans_;
  std::vector<Columns> points_;
};

}  // namespace

ClosedForm closed_form(const PinnExperiment& experiment, std::span<const double> x) {
  const auto is_snapped = [](const NetworkSpec& spec) { return spec.kan() != nullptr && !spec.kan()->symbols.empty(); };
  const std::vector<NetworkSpec>& networks = experiment.model->ansatz().networks();
  if (networks.empty() || !std::ranges::all_of(networks, is_snapped)) return {};
  if (has_nonlocal_terms(experiment.terms)) return {};
  return ClosedForms(experiment, x).best();
}

}  // namespace ansatz::detail
