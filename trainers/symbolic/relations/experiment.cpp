#include <ansatz/trainers/symbolic/relations/experiment.h>

#include <ansatz/core/json/lists.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/sheet_source.h>
#include <ansatz/data/tables/tabular.h>
#include <ansatz/trainers/fit/read_data.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>

namespace ansatz::detail {
namespace {

// With fewer rows, or fewer held out, columns match by chance.
constexpr std::size_t kFewestCompleteRows = 30;
constexpr std::size_t kFewestHeldOut = 10;
// In intervals. With fewer rows in each, splines follow the noise; finer grids than the default's find nothing more.
constexpr std::int64_t kRowsPerInterval = 25;
constexpr std::int64_t kFinestDefaultGrid = 12;
constexpr double kFinestGrid = 50;
// These bound the covariance and the time to form it. Its side is about the columns times the grid.
constexpr std::size_t kMostRows = 6000;
constexpr std::size_t kMostColumns = 200;
constexpr double kMostFeatures = 3000;
// A column whose range is a smaller share of its size varies only by rounding.
constexpr double kRoundingRange = 16 * std::numeric_limits<double>::epsilon();

// A name or a list of names.
std::vector<int> listed_columns(const Config& config, const Sheet& sheet) {
  std::vector<int> columns;
  for (const Config& name : one_or_many(config))
    std::ranges::copy(sheet.columns(name.formula()), std::back_inserter(columns));
  std::ranges::sort(columns);
  columns.erase(std::ranges::unique(columns).begin(), columns.end());
  return columns;
}

// All columns are inputs.
Dataset read_columns(const Config& document, std::uint64_t seed, std::vector<std::string>& warnings) {
  const Config data = document["data"];
  if (!data.has("file") && !data.has("table")) {
    FitData made = read_fit_data(document, seed);
    warnings = std::move(made.warnings);
    std::ranges::move(made.train.targets, std::back_inserter(made.train.inputs));
    std::ranges::move(made.train.y, std::back_inserter(made.train.x));
    return {.inputs = std::move(made.train.inputs), .x = std::move(made.train.x)};
  }
  if (data.has("target")) data["target"].fail("a search for relations treats all columns alike; leave the target out");
  data.allow({"file", "table", "inputs", "ignore"});
  const std::unique_ptr<Sheet> sheet = open_sheet(data);
  if (sheet->rows() < kFewestCompleteRows) {
    data.fail(fmt::format("found {}, but a search for relations needs at least {}", counted(sheet->rows(), "row"),
                          kFewestCompleteRows));
  }
  ColumnRoles roles{.ignored = listed_columns(data.member_or("ignore", "[]"), *sheet)};
  if (data.has("inputs")) roles.inputs = listed_columns(data["inputs"], *sheet);
  return read_dataset(*sheet, roles, warnings);
}

// Why a column can take no part, or nothing.
std::string fault_of(const Variable& variable, std::vector<double> values) {
  if (variable.is_categorical()) return "relations are among numbers, not texts";
  const std::size_t rows = values.size();
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (2 * values.size() < rows) return "empty in most rows";
  const auto [low, high] = std::ranges::minmax(values);
  return high - low <= kRoundingRange * std::abs(high) ? "the same in every row" : "";
}

Columns usable_columns(Dataset data, RelationExperiment& experiment) {
  Columns x;
  std::map<std::string, std::vector<std::string>> left_out;
  for (std::size_t j = 0; j < data.inputs.size(); ++j) {
    const std::string fault = fault_of(data.inputs[j], data.x[j]);
    (fault.empty() ? experiment.names : left_out[fault]).push_back(data.inputs[j].name);
    if (fault.empty()) x.push_back(std::move(data.x[j]));
  }
  for (const auto& [fault, names] : left_out)
    experiment.warnings.push_back(fmt::format("left out {}: {}", quote_list(names, "and"), fault));
  return x;
}

// Without repeats, since a held-out copy of a training row would test nothing. Few distinct rows are all the table is.
std::vector<std::size_t> usable_rows(const Columns& x, RelationExperiment& experiment) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < x[0].size(); ++row) {
    if (std::ranges::none_of(x, [&](const std::vector<double>& column) { return std::isnan(column[row]); }))
      rows.push_back(row);
  }
  if (rows.size() < x[0].size())
    experiment.warnings.push_back(
        fmt::format("left out {} with empty cells", counted(x[0].size() - rows.size(), "row")));
  RandomStream random(experiment.seed, "relation rows");
  for (std::size_t k = rows.size(); k > 1; --k) std::swap(rows[k - 1], rows[random.bits() % k]);

  std::vector<std::size_t> distinct;
  std::set<std::vector<double>> seen;
  for (std::size_t k = 0; k < rows.size() && distinct.size() < kMostRows; ++k) {
    std::vector<double> cells(x.size());
    std::ranges::transform(x, cells.begin(), [&](const std::vector<double>& column) { return column[rows[k]]; });
    if (seen.insert(std::move(cells)).second) distinct.push_back(rows[k]);
  }
  rows.resize(std::min(rows.size(), kMostRows));
  return distinct.size() < kFewestCompleteRows ? rows : distinct;
}

}  // namespace

RelationExperiment read_relations(const Config& document) {
  document.allow({"task", "title", "data", "parameters", "define", "relations", "validation", "seed"});
  RelationExperiment experiment;
  experiment.seed = document.integer_or("seed", 0, {0, 0x1p53});
  const Columns x = usable_columns(read_columns(document, experiment.seed, experiment.warnings), experiment);
  if (x.size() < 2 || x.size() > kMostColumns) {
    document["data"].fail(fmt::format("found {} of numbers that vary, but a search for relations takes from 2 to {}",
                                      counted(x.size(), "column"), kMostColumns));
  }
  const std::vector<std::size_t> rows = usable_rows(x, experiment);
  if (rows.size() < kFewestCompleteRows) {
    document["data"].fail(fmt::format("found {} without empty cells, but a search for relations needs at least {}",
                                      counted(rows.size(), "row"), kFewestCompleteRows));
  }
  const double share = document.number_or("validation", 0.25, {0.05, 0.5});
  const std::size_t held_out =
      std::max<std::size_t>(kFewestHeldOut, std::lround(share * static_cast<double>(rows.size())));
  experiment.training.resize(x.size());
  experiment.held_out.resize(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    for (std::size_t k = 0; k < rows.size(); ++k)
      (k < held_out ? experiment.held_out : experiment.training)[j].push_back(x[j][rows[k]]);
  }

  if (document["relations"].json() == true) document.assign("relations={}");
  const Config relations = document["relations"];
  if (!relations.is_object())
    relations.fail(R"(expected true, or an object such as {"tolerance": 0.05}; an ordinary fit leaves this out)");
  relations.allow({"tolerance", "grid", "formulas"});
  experiment.options.tolerance = relations.number_or("tolerance", experiment.options.tolerance, {1e-6, 0.5});
  const std::int64_t grid =
      std::clamp<std::int64_t>(std::ssize(experiment.training[0]) / kRowsPerInterval, 1, kFinestDefaultGrid);
  const double finest = std::min(kFinestGrid, std::floor(kMostFeatures / static_cast<double>(x.size())));
  experiment.options.grid = static_cast<int>(relations.integer_or("grid", grid, {1, finest}));
  experiment.formulas = relations.boolean_or("formulas", true);
  return experiment;
}

}  // namespace ansatz::detail
