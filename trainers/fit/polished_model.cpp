#include <ansatz/trainers/fit/polished_model.h>

#include <ansatz/core/statistics.h>
#include <ansatz/models/symbolic/judge.h>
#include <ansatz/models/symbolic/polish.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/loop/edit/spline_edges.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// A formula has few numbers, and more rows would only slow their fit.
constexpr std::size_t kMostRows = 5000;
// The factor by which the validation error may grow for the sake of a short formula.
constexpr double kSlack = 1.1;

Columns rows_of(const Columns& columns, const Rows& rows) {
  Columns chosen(columns.size(), std::vector<double>(std::min(rows.size(), kMostRows)));
  for (std::size_t k = 0; k < columns.size(); ++k) {
    for (std::size_t i = 0; i < chosen[k].size(); ++i) chosen[k][i] = columns[k][rows[i]];
  }
  return chosen;
}

}  // namespace

FitModel with_polished_formulas(const FitModel& model, const Dataset& train, const Dataset* validation,
                                const Split& split) {
  const Encoding& encoding = model.encoding();
  const KanOptions* options = model.spec().kan();
  if (options == nullptr || options->symbols.empty() || encoding.is_classification()) return model;
  const PlainKan kan = *model.plain_kan();
  if (has_splines(kan)) return model;

  const Rows& judging = split.validation.empty() ? split.training : split.validation;
  const Columns judge_x = formula_inputs(encoding, validation != nullptr ? validation->x : rows_of(train.x, judging));
  const Columns judge_y = validation != nullptr ? validation->y : rows_of(train.y, judging);
  FormulaData data{formula_names(encoding), formula_inputs(encoding, rows_of(train.x, split.training)), {}};
  std::vector<std::string> formulas = network_formulas(kan, encoding);
  if (std::ranges::any_of(formulas, [](const std::string& text) { return text.ends_with("..."); })) return model;
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    data.y = rows_of(train.y, split.training)[k];
    const std::string polished = polish(formulas[k], data).text;
    const Columns values = evaluate_formulas({polished, formulas[k]}, data.names, judge_x);
    const std::vector<double>& y = judge_y[k];
    if (is_no_worse(rms_difference(values[0], y), rms_difference(values[1], y), kSlack, root_mean_square(y)))
      formulas[k] = polished;
  }
  return model.with_formulas(std::move(formulas));
}

}  // namespace ansatz::detail
