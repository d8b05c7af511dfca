#include <ansatz/tools/commands.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/table.h>
#include <ansatz/trainers/solution.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Splits at the commas outside brackets, so that "u,diff(u, x)" is two formulas.
std::vector<std::string> split_formulas(const std::vector<std::string>& lists) {
  std::vector<std::string> formulas;
  for (const std::string& list : lists) {
    formulas.emplace_back();
    int depth = 0;
    for (const char c : list) {
      if (c == '(') ++depth;
      if (c == ')') --depth;
      if (c == ',' && depth == 0) {
        formulas.emplace_back();
      } else if (c != ' ' || !formulas.back().empty()) {
        formulas.back() += c;
      }
    }
  }
  return formulas;
}

}  // namespace

int predict_command(const PredictArguments& arguments) {
  const Solution solution = Solution::load(arguments.folder);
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
  return kExitDone;
}

}  // namespace ansatz::detail
