#include <ansatz/trainers/symbolic/formula/samples.h>

#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/trainers/fit/model_formulas.h>

#include <algorithm>
#include <functional>

namespace ansatz::detail {

FormulaData Samples::training_rows() const { return thinned(training, 0).all; }

Samples Samples::thinned(std::size_t most_training, std::size_t most_held_out) const {
  const std::size_t kept = std::min(training, most_training);
  const auto thin = [&](std::span<const double> column) {
    std::vector<double> part(column.begin(), column.begin() + static_cast<std::ptrdiff_t>(kept));
    std::ranges::copy(column.subspan(training, std::min(rows() - training, most_held_out)), std::back_inserter(part));
    return part;
  };
  Samples result{.all = {.names = all.names, .x = Columns(variables()), .y = thin(all.y)}, .training = kept};
  std::ranges::transform(all.x, result.all.x.begin(), thin);
  return result;
}

std::vector<double> Samples::values(const std::string& formula) const {
  return std::move(evaluate_formulas({formula}, all.names, all.x)[0]);
}

std::vector<double> Samples::residuals(std::vector<double> predicted) const {
  std::ranges::transform(predicted, all.y, predicted.begin(), std::minus());
  return predicted;
}

double Samples::held_out_rms(std::span<const double> values) const {
  return root_mean_square(values.subspan(training));
}

double common_sign(std::span<const double> values) {
  const auto [low, high] = std::ranges::minmax(values);
  if (low > 0) return 1;
  return high < 0 ? -1 : 0;
}

std::string in_terms_of(const std::string& formula, const std::vector<std::string>& names,
                        const std::vector<std::string>& definitions, const std::vector<std::string>& outer_names) {
  Graph graph;
  Scope outer(graph);
  for (const std::string& name : outer_names) outer.bind(name, graph.variable(name));
  Scope inner(graph);
  for (std::size_t k = 0; k < names.size(); ++k) inner.bind(names[k], outer.expression({definitions[k], ""}));
  return to_text(inner.expression({formula, ""}));
}

}  // namespace ansatz::detail
