// Formulas of the tasks that learn nothing by gradients, with the document's `define` and fixed `parameters`.
#pragma once

#include <ansatz/core/expr/tape.h>
#include <ansatz/trainers/problem/symbols.h>

#include <nlohmann/json.hpp>

namespace ansatz::detail {

class FormulaReader {
 public:
  FormulaReader(const Config& document, const std::vector<std::string>& variables);

  [[nodiscard]] Scope& scope() { return scope_; }
  [[nodiscard]] const std::vector<Expr>& variables() const { return variables_; }
  /// For the summary.
  [[nodiscard]] const Json& parameters() const { return parameters_; }

  /// A constant, which may be a formula.
  double number(const Config& config) { return scope_.number(formula_at(config)); }
  double number_or(const Config& owner, const char* key, double fallback);
  std::vector<double> numbers(const Config& list);

  /// At a column for each variable.
  std::vector<double> values(const Config& formula, const Columns& points);
  /// Of one or two variables. It is for one thread, and outlives the reader.
  std::function<double(double, double)> function(const Config& formula);

 private:
  Graph graph_;
  Scope scope_{graph_};
  std::vector<Expr> variables_;
  Json parameters_ = Json::object();
};

}  // namespace ansatz::detail
