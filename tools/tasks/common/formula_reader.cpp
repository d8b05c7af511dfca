#include <ansatz/tools/tasks/common/formula_reader.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {

FormulaReader::FormulaReader(const Config& document, const std::vector<std::string>& variables) {
  read_definitions(document, scope_);
  for (const Parameter& parameter : read_parameters(document, scope_)) {
    if (parameter.learned) document["parameters"][parameter.name].fail("this task learns no parameters; give a number");
    parameters_[parameter.name] = parameter.initial;
  }
  for (const std::string& name : variables) variables_.push_back(scope_.add_coordinate(name, document.where()));
  scope_.check_definitions();
}

double FormulaReader::number_or(const Config& owner, const char* key, double fallback) {
  return number(owner.member_or(key, fmt::format("{}", fallback)));
}

std::vector<double> FormulaReader::numbers(const Config& list) {
  const std::vector<Config> items = list.items();
  std::vector<double> values(items.size());
  std::ranges::transform(items, values.begin(), [this](const Config& item) { return number(item); });
  return values;
}

std::vector<double> FormulaReader::values(const Config& formula, const Columns& points) {
  return std::move(
      evaluate(Tape(variables_, {scope_.expression(formula_at(formula))}), points, std::ssize(points[0]))[0]);
}

std::function<double(double, double)> FormulaReader::function(const Config& formula) {
  const auto tape = std::make_shared<Tape>(variables_, std::vector{scope_.expression(formula_at(formula))});
  return [tape, runner = std::make_shared<TapeRunner>(*tape), planar = variables_.size() > 1](double x, double y) {
    runner->inputs()[0].fill(x);
    if (planar) runner->inputs()[1].fill(y);
    runner->run();
    return runner->output(0)[0];
  };
}

}  // namespace ansatz::detail
