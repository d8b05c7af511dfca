#include <ansatz/trainers/symbolic/relations/equation.h>

#include <ansatz/core/expr/print.h>
#include <ansatz/core/statistics.h>
#include <ansatz/models/kan/edit/kan_formula.h>
#include <ansatz/models/kan/edit/snapping.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/symbol_function.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/loop/edit/spline_edges.h>
#include <ansatz/trainers/symbolic/local/refine.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

// An equation has few constants, and more rows would only slow its search.
constexpr std::int64_t kRowsForEquation = 500;
// Relative to a column's deviation. Below this the shorter equation wins, since a table's digits may end there.
constexpr double kExactEquation = 1e-9;
// A name or number more must lower the error by 6%.
constexpr double kRowsToRankEquations = rows_for_gain(0.06);
// A longer equation says no more than the relation's own curves do.
constexpr int kMostWordsPerColumn = 8;
// Each side costs a polish of each of its starts. A local search costs more, and goes on to further sides only while
// there is no equation.
constexpr std::size_t kMostSides = 4;
constexpr std::size_t kMostStarts = 2;
constexpr std::size_t kMostSidesToSearch = 3;
constexpr double kWorkOfSide = 0.4;
// A term turns back if its slope has the rarer sign on more than this share of the rows. Fewer may be ripples.
constexpr double kTurningShare = 0.1;
// An equation may miss by this multiple of the relation's error in its column, which leaves room for the curvature of
// the term; by the relation's resolution more; and never by more than the last multiple of the tolerance.
constexpr double kEquationSlack = 2.5;
constexpr double kMostTolerances = 2;
// A weaker term would excuse any error in its column.
constexpr double kLeastTermDeviation = 0.1;
// An edge is snapped if that adds no more than the relation's error, within these bounds: splines are no closer than
// the first, and a function that misses by the second is the wrong one.
constexpr double kLeastSnapError = 2e-3;
constexpr double kMostSnapError = 2e-2;

Columns first_rows(const Columns& x) { return slice(x, 0, std::min(kRowsForEquation, std::ssize(x[0]))); }

// Snaps each spline whose best function misses it by at most this much, in units of f.
PlainKan snap(const Relation& relation, const Columns& samples, double allowed) {
  PlainKan kan = network_of({relation}, relation.columns());
  for (const KanEdgeIndex edge : kan.edges()) {
    if (!kan.edge(edge).has_spline()) continue;
    const std::vector<EdgeFit> fits = suggest(kan, edge, samples, edge_functions());
    const auto fit = std::ranges::find_if(
        fits, [&](const EdgeFit& one) { return one.error * relation.terms[edge.input].deviation <= allowed; });
    if (fit != fits.end()) fix_edge(kan, edge, *fit);
  }
  return kan;
}

// One way to solve a relation: for a term's column, or for its square.
struct Side {
  int term = 0;
  bool squared = false;
  std::vector<std::string> starts;
  double score = std::numeric_limits<double>::infinity();
};

class Solver {
 public:
  Solver(const Relation& relation, const RelationExperiment& experiment, const Encoding& encoding)
      : relation_(relation),
        experiment_(experiment),
        training_(pick(first_rows(experiment.training), relation.columns())),
        held_out_(pick(experiment.held_out, relation.columns())),
        encoded_(encoding.encode_inputs(first_rows(experiment.training))),
        kan_(snap(relation, pick(encoded_, relation.columns()), std::numeric_limits<double>::infinity())) {
    const std::vector<std::string> names = formula_names(experiment.names);
    for (const int column : relation.columns()) {
      const Feature& feature = encoding.feature_list()[column];
      names_.push_back(names[column]);
      features_.push_back((graph_.variable(names[column]) - feature.centre) / feature.half_width);
    }
  }

  std::optional<RelationEquation> solve() {
    std::vector<Side> sides = possible_sides();
    for (Side& side : sides) {
      if (!go_on()) break;
      side.starts = starts_for(side);
      for (const std::string& start : side.starts) offer(side, polish(start, data_for(side, training_)));
    }
    std::ranges::stable_sort(sides, {}, &Side::score);
    for (std::size_t k = 0; k < std::min(sides.size(), kMostSidesToSearch) && go_on(); ++k) {
      if (best_ && (k > 0 || best_->error < kExactEquation)) break;
      const RefineOptions options{.work = kWorkOfSide, .seed = experiment_.seed, .go_on = experiment_.options.go_on};
      for (const FittedFormula& formula : refine(sides[k].starts, data_for(sides[k], training_), options))
        offer(sides[k], formula);
    }
    return best_;
  }

 private:
  [[nodiscard]] bool go_on() const { return !experiment_.options.go_on || experiment_.options.go_on(); }

  // The last columns first, where a table usually has its results. A term that turns back cannot be inverted.
  [[nodiscard]] std::vector<Side> possible_sides() const {
    const Columns gradient = relation_.gradient(encoded_);
    std::vector<Side> sides;
    for (int term = static_cast<int>(gradient.size()); term-- > 0;) {
      const auto rising = std::ranges::count_if(gradient[term], [](double slope) { return slope > 0; });
      const double share = static_cast<double>(rising) / static_cast<double>(gradient[term].size());
      const bool turns = std::min(share, 1 - share) > kTurningShare;
      sides.push_back({.term = term, .squared = turns && !is_factor(term)});
    }
    std::ranges::stable_sort(sides, {},
                             [&](const Side& side) { return std::pair(is_factor(side.term), side.squared); });
    sides.resize(std::min(sides.size(), kMostSides));
    return sides;
  }

  [[nodiscard]] bool is_factor(int term) const {
    return std::ranges::any_of(relation_.products,
                               [&](const RelationProduct& one) { return one.first == term || one.second == term; });
  }

  [[nodiscard]] FormulaData data_for(const Side& side, const Columns& x) const {
    FormulaData data{.names = names_, .x = x, .y = x[side.term]};
    data.names.erase(data.names.begin() + side.term);
    data.x.erase(data.x.begin() + side.term);
    for (double& value : data.y) value *= side.squared ? value : 1;
    return data;
  }

  // From g(x) + rest = 0 follows x = h(rest), and h is fitted like an edge, so that no function need be inverted.
  std::vector<std::string> starts_for(const Side& side) {
    if (is_factor(side.term) || has_splines(kan_)) return {};
    std::vector<Expr> inputs = features_;
    inputs[side.term] = graph_.constant(0);
    PlainKan others = kan_;
    others.layers[0].edges[side.term][0] = {};
    const Expr rest = kan_formulas(others, inputs)[0];
    const std::vector<double> values = others.evaluate(pick(encoded_, relation_.columns()))[0];
    std::vector<std::string> starts;
    for (const EdgeFit& fit : suggest(values, data_for(side, training_).y, edge_functions())) {
      if (starts.size() == kMostStarts) break;
      starts.push_back(to_text(fit.d + fit.c * apply_function(fit.function.formula, fit.b + fit.a * rest)));
    }
    return starts;
  }

  void offer(Side& side, const FittedFormula& formula) {
    const FormulaData data = data_for(side, held_out_);
    const std::vector<double> values = evaluate_formulas({formula.text}, data.names, data.x)[0];
    const double error = rms_difference(values, data.y) / deviation_of(data.y);
    if (!std::isfinite(error)) return;
    const double score =
        description_length(std::pow(std::max(error, kExactEquation), 2), formula.size, kRowsToRankEquations);
    side.score = std::min(side.score, score);
    const double deviation = std::max(relation_.terms[side.term].deviation, kLeastTermDeviation);
    const double allowed = std::min(kEquationSlack * relation_.error / deviation + kRelationResolution,
                                    kMostTolerances * experiment_.options.tolerance);
    const bool is_short = formula.size <= kMostWordsPerColumn * std::ssize(names_);
    if (!is_short || error > allowed || score >= best_score_) return;
    best_score_ = score;
    best_ = {names_[side.term] + (side.squared ? "^2" : ""), formula.text, error};
  }

  const Relation& relation_;
  const RelationExperiment& experiment_;
  Columns training_;
  Columns held_out_;
  Columns encoded_;
  PlainKan kan_;
  Graph graph_;
  std::vector<std::string> names_;
  std::vector<Expr> features_;
  std::optional<RelationEquation> best_;
  double best_score_ = std::numeric_limits<double>::infinity();
};

}  // namespace

PlainKan snapped_network(const Relation& relation, const Columns& x) {
  return snap(relation, pick(first_rows(x), relation.columns()),
              std::clamp(relation.error, kLeastSnapError, kMostSnapError));
}

std::optional<RelationEquation> find_equation(const Relation& relation, const RelationExperiment& experiment,
                                              const Encoding& encoding) {
  return Solver(relation, experiment, encoding).solve();
}

}  // namespace ansatz::detail
