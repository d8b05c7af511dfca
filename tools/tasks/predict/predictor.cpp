#include <ansatz/tools/tasks/predict/predictor.h>

#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {

Array Predictor::apply(const Array& /*functions*/, double /*scale*/) const {
  throw InputError("only an operator takes arrays; this model takes a table of " + quote_list(inputs(), "and"));
}

std::string Predictor::vtk(const std::vector<std::string>& /*columns*/) const {
  throw InputError("only the fields of a `pinn` can be exported to `vtk`");
}

Columns read_points(const Sheet& sheet, const std::vector<std::string>& names) {
  std::vector<int> taken;
  Columns points;
  for (const std::string& name : names) {
    const int column = sheet.column(name);
    if (std::ranges::count(taken, column) > 0) {
      throw InputError(fmt::format("{}: the columns {} are needed, and their letter case matters", sheet.source(),
                                   quote_list(names, "and")));
    }
    taken.push_back(column);
    points.push_back(sheet.numbers(column, MissingCells::kRefuse));
  }
  return points;
}

}  // namespace ansatz::detail
