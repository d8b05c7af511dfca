#include <ansatz/tools/cli/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/array_file.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/data/grid_function.h>
#include <ansatz/data/tables/text_table.h>
#include <ansatz/tools/tasks/predict/predictor.h>
#include <ansatz/trainers/fit/model.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/operator/model.h>
#include <ansatz/trainers/solution.h>

#include <fmt/core.h>
#include <unistd.h>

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

void predict_grid(const std::filesystem::path& file, const PredictArguments& arguments) {
  const GridFunction function = GridFunction::load(file);
  const Table table = read_table(arguments.points);
  Columns points;
  for (const GridFunction::Axis& axis : function.axes) points.push_back(table.numbers(table.column(axis.name)));
  if (const std::size_t outside = function.count_outside(points); outside > 0)
    fmt::print(stderr, "warning: {} of {} points lie outside the grid, and get the value at its edge\n", outside,
               table.rows());
  std::vector<std::string> names(function.fields.size());
  std::ranges::transform(function.fields, names.begin(), &GridFunction::Field::name);
  Columns values = function.evaluate(points);
  const std::vector<std::string> wanted = arguments.columns.empty() ? names : split_formulas(arguments.columns);
  for (std::size_t k = 0; k < points.size(); ++k) {
    names.push_back(function.axes[k].name);
    values.push_back(std::move(points[k]));
  }
  fmt::print("{}", format_csv(wanted, evaluate_formulas(wanted, names, values)));
}

void predict_family(const OperatorModel& model, const PredictArguments& arguments) {
  const OperatorFormulas& formulas = *model.formulas();
  const Table table = read_table(arguments.points);
  Columns points;
  const auto take = [&](const std::string& name, const Interval& range) {
    const auto& values = points.emplace_back(table.numbers(table.column(name)));
    if (const auto outside = std::ranges::count_if(values, [&](double v) { return !range.contains(v); }); outside > 0) {
      fmt::print(stderr, "warning: {} of {} values of {} lie outside [{}, {}], where the result was not checked\n",
                 outside, table.rows(), quote(name), range.low, range.high);
    }
  };
  for (const OperatorFormulas::Axis& axis : formulas.axes) take(axis.name, axis.interval);
  for (const OperatorFormulas::Ranged& parameter : formulas.ranged) take(parameter.name, parameter.range);
  std::vector<std::string> wanted(formulas.fields.size());
  std::ranges::transform(formulas.fields, wanted.begin(), &OperatorFormulas::Named::name);
  if (!arguments.columns.empty()) wanted = split_formulas(arguments.columns);
  fmt::print("{}", format_csv(wanted, model.evaluate(wanted, points)));
}

void predict_operator(const std::filesystem::path& file, const PredictArguments& arguments) {
  const OperatorModel model = OperatorModel::load(file);
  if (model.formulas() != nullptr && model.formulas()->functions.empty() && arguments.out.empty())
    return predict_family(model, arguments);
  if (!arguments.columns.empty()) throw InputError("--columns is for tables; this operator takes and gives arrays");
  if (arguments.out.empty() && isatty(STDOUT_FILENO) != 0)
    throw InputError("the result is an array; name a file for it with --out");
  NumberArrays arrays = read_arrays(arguments.points);
  const std::string name = arguments.array.empty() && arrays.contains("x") ? "x" : arguments.array;
  const std::string bytes = format_npy(model.predict(take_array(arrays, name, arguments.points), arguments.scale));
  if (arguments.out.empty()) {
    std::fwrite(bytes.data(), 1, bytes.size(), stdout);
  } else {
    write_atomically(arguments.out, bytes);
  }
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
  auto* predict = predict_solution;
  if (stored.format == kFitFormat.name) predict = predict_fit;
  if (stored.format == kGridFormat.name) predict = predict_grid;
  if (stored.format == kOperatorFormat.name) {
    predict = predict_operator;
  } else if (!arguments.out.empty() || !arguments.array.empty() || arguments.scale != 1) {
    throw InputError("--array, --scale and --out are for operators; this model prints a table");
  }
  predict(stored.file, arguments);
  return kExitDone;
}

}  // namespace ansatz::detail
