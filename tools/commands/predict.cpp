#include <ansatz/tools/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/table.h>
#include <ansatz/tools/stored_model.h>
#include <ansatz/trainers/fit/model.h>
#include <ansatz/trainers/solution.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

void predict_solution(const std::filesystem::path& file, const PredictArguments& arguments) {
  const Solution solution = Solution::load(file);
  const Table table = read_table(arguments.points);
  const std::vector<std::string> names = solution.coordinates();
  std::vector<int> taken;
  Solution::Columns points;
  for (const std::string& name : names) {
    const int column = table.column(name);
    if (std::ranges::count(taken, column) > 0) {
      throw InputError(fmt::format("{}: the columns {} are needed, and their letter case matters", table.source(),
                                   quote_list(names, "and")));
    }
    points.push_back(table.numbers(taken.emplace_back(column)));
  }
  if (const std::size_t outside = solution.count_outside(points); outside > 0) {
    fmt::print(stderr, "warning: {} of {} points lie outside the domain, where the result was not checked\n", outside,
               table.rows());
  }

  const std::vector<std::string> formulas =
      arguments.columns.empty() ? solution.fields() : split_formulas(arguments.columns);
  fmt::print("{}", format_csv(formulas, solution.evaluate(formulas, points)));
}

// A classification gives the class, and then each class's probability.
void predict_fit(const std::filesystem::path& file, const PredictArguments& arguments) {
  const FitModel model = FitModel::load(file);
  const Encoding& encoding = model.encoding();
  const Query query = read_query(arguments.points, encoding);
  for (const std::string& warning : query.warnings) fmt::print(stderr, "warning: {}\n", warning);

  Columns values = model.predict(query.x);
  std::vector<std::string> names(encoding.targets().size());
  std::ranges::transform(encoding.targets(), names.begin(), &Variable::name);
  const std::vector<std::string>& classes = encoding.targets()[0].categories;
  for (const std::string& label : classes) names.push_back("p(" + label + ")");
  if (!classes.empty()) std::ranges::move(class_probabilities(model.outputs(query.x)), std::back_inserter(values));

  const std::vector<std::size_t> chosen = choose_columns(names, split_formulas(arguments.columns));
  std::string text;
  for (const std::size_t k : chosen) text += csv_field(names[k]) + ",";
  text.back() = '\n';
  for (std::size_t row = 0; row < values[0].size(); ++row) {
    for (const std::size_t k : chosen) {
      text += k == 0 && !classes.empty() ? csv_field(classes.at(static_cast<std::size_t>(values[k][row]))) + ","
                                         : fmt::format("{},", values[k][row]);
    }
    text.back() = '\n';
  }
  fmt::print("{}", text);
}

}  // namespace

int predict_command(const PredictArguments& arguments) {
  const StoredModel stored = find_model(arguments.folder);
  (stored.format == kFitFormatName ? predict_fit : predict_solution)(stored.file, arguments);
  return kExitDone;
}

}  // namespace ansatz::detail
