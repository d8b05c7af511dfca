#include <ansatz/trainers/pinn/pose/observations.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/trainers/pinn/pose/balance.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Of the box. A sensor on a curved boundary is given to a few digits.
constexpr double kRegionRounding = 1e-3;

struct Observed {
  Expr quantity;
  int column;
};

std::vector<double> coordinate_column(const Sheet& table, int column, const Coordinate& c) {
  std::vector<double> values = table.numbers(column, MissingCells::kRefuse);
  // A table's digits may round an end such as pi to just outside.
  constexpr double kTableRounding = 1e-6;
  const double slack = c.interval.stretched ? 0 : kTableRounding * (c.interval.high - c.interval.low);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (c.periodic || (values[row] >= c.interval.low - slack && values[row] <= c.interval.high + slack)) continue;
    throw InputError(fmt::format("{}, {}: {} = {} lies outside the domain [{}, {}]", table.source(),
                                 table.place_of({row}), c.name, values[row], c.interval.low, c.interval.high));
  }
  return values;
}

std::vector<Observed> observed_by_header(const Sheet& table, const std::vector<int>& taken, Ansatz& ansatz) {
  std::vector<Observed> observed;
  for (int column = 0; column < std::ssize(table.names()); ++column) {
    const std::string& name = table.names()[column];
    if (name.empty() || std::ranges::count(taken, column) > 0) continue;
    const auto& fields = ansatz.fields();
    auto field = std::ranges::find(fields, name, &Field::name);
    if (field == fields.end())
      field = std::ranges::find_if(
          fields, [&](const Field& f) { return matching_names(table.names(), f.name) == std::vector{column}; });
    try {
      observed.push_back({field != fields.end() ? field->symbol : ansatz.scope().expression({name, ""}), column});
    } catch (const InputError&) {
      throw InputError(
          fmt::format(R"({}: the column {} is no coordinate, field or formula of them; say what the table observes, )"
                      R"(as in "columns": {{"{}": "name of its column"}})",
                      table.source(), quote(name), fields[0].name));
    }
  }
  return observed;
}

}  // namespace

Term read_observations(const Config& condition, Ansatz& ansatz, std::optional<Expr> weight) {
  if (condition["data"].is_object()) condition["data"].allow({"file", "table"});
  const std::unique_ptr<Sheet> sheet = open_sheet(condition["data"]);
  const Sheet& table = *sheet;
  Term term{.kind = Term::Kind::kData, .box = ansatz.box()};
  term.is_weighted = weight.has_value();
  std::vector<int> taken;
  for (const Coordinate& c : ansatz.coordinates()) {
    term.data.push_back(coordinate_column(table, taken.emplace_back(table.column(c.name)), c));
  }
  if (ansatz.region() != nullptr) {
    const std::vector<bool> inside = ansatz.region()->contains(term.data, kRegionRounding);
    if (const auto row = std::ranges::find(inside, false); row != inside.end())
      throw InputError(fmt::format("{}, {}: the point lies outside the region", table.source(),
                                   table.place_of({static_cast<std::size_t>(row - inside.begin())})));
  }

  std::vector<Observed> observed;
  if (condition.has("columns")) {
    for (const auto& [formula, column] : condition["columns"].members()) {
      observed.push_back({ansatz.scope().expression({formula, column.where()}), table.column(column.text())});
    }
  } else {
    observed = observed_by_header(table, taken, ansatz);
  }
  if (observed.empty()) condition.fail(table.source() + " has coordinates but no observations");

  for (const auto& [quantity, column] : observed) {
    const std::string& name = table.names()[column];
    std::vector<double> values = table.numbers(column, MissingCells::kNaN);
    std::vector<double> present(values.size());
    std::ranges::transform(values, present.begin(), [](double v) { return std::isnan(v) ? 0.0 : 1.0; });
    std::ranges::replace_if(values, [](double v) { return std::isnan(v); }, 0.0);
    if (std::ranges::count(present, 1.0) == 0) condition.fail("the column " + quote(name) + " is empty");

    const Expr value = ansatz.graph().variable(fmt::format("(observed {})", term.residuals.size()));
    const Expr mask = ansatz.graph().variable(fmt::format("(present {})", term.residuals.size()));
    term.data_variables.insert(term.data_variables.end(), {value, mask});
    term.data.insert(term.data.end(), {values, present});
    term.residuals.push_back({.name = condition.path() + " " + name,
                              .where = condition.where(),
                              .value = gate(mask, ansatz.expand(quantity) - value),
                              .weight = weight.value_or(ansatz.graph().constant(natural_weight(quantity, ansatz))),
                              .symbolic = quantity,
                              .parts = {value}});
  }
  return term;
}

}  // namespace ansatz::detail
