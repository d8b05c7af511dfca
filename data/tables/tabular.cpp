#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/labels.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/tabular.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace ansatz::detail {
namespace {

using Rows = std::vector<std::size_t>;
using Warnings = std::vector<std::string>;

// Each category becomes an input of its own, and so many would swamp the others.
constexpr std::size_t kMostCategories = 100;
// A column with a new text in more than this share of its rows names them, unless there are too few texts to tell.
constexpr std::size_t kIdentifierPercent = 80;
constexpr std::size_t kFewestIdentifiers = 4;

bool contains(const std::vector<int>& columns, int column) {
  return std::ranges::find(columns, column) != columns.end();
}

Rows first_rows(std::size_t count) {
  Rows rows(count);
  std::iota(rows.begin(), rows.end(), std::size_t{0});
  return rows;
}

// The rows must be ascending.
void keep_rows(std::vector<double>& values, const Rows& rows) {
  for (std::size_t i = 0; i < rows.size(); ++i) values[i] = values[rows[i]];
  values.resize(rows.size());
}

// Removes the rows without a target, and returns those that stay.
Rows drop_unlabelled(const Sheet& sheet, Dataset& data, std::string_view fault, Warnings& warnings) {
  CellTally tally(sheet);
  Rows rows = first_rows(sheet.rows());
  for (std::size_t k = 0; k < data.y.size(); ++k) {
    std::erase_if(rows, [&](std::size_t row) {
      const bool missing = std::isnan(data.y[k][row]);
      if (missing) tally.add(row, data.targets[k].name);
      return missing;
    });
  }
  for (std::vector<double>& values : data.y) keep_rows(values, rows);
  tally.report(fault, "such rows are dropped", warnings);
  return rows;
}

void report_gaps(const CellTally& gaps, Warnings& warnings) {
  gaps.report("a missing or infinite input", "a number counts as the training median, and a category as none",
              warnings);
}

// As pandas saves the index that it has read back.
bool is_unnamed(std::string_view name) { return name.empty() || name.starts_with("Unnamed: "); }

std::vector<int> columns_for(const Sheet& sheet, const std::vector<Variable>& variables) {
  std::vector<int> columns;
  for (const Variable& variable : variables) {
    const std::vector<int> found = sheet.columns(variable.name);
    if (found.size() != 1 || contains(columns, found[0])) {
      throw InputError(fmt::format("{}: {} needs one column of its own, with exactly that name", sheet.source(),
                                   quote(variable.name)));
    }
    columns.push_back(found[0]);
  }
  return columns;
}

class DatasetReader {
 public:
  DatasetReader(const Sheet& sheet, const ColumnRoles& roles, Warnings& warnings)
      : sheet_(&sheet), roles_(&roles), warnings_(&warnings), gaps_(sheet) {}

  Dataset read() && {
    refuse_totals();
    rows_ = first_rows(sheet_->rows());
    for (const int column : roles_->targets) add_target(column);
    rows_ = drop_unlabelled(*sheet_, data_, "a missing or infinite target", *warnings_);
    if (rows_.size() < kFewestRows) {
      fail(fmt::format("found {} with a value of {}, but a fit needs at least {}", counted(rows_.size(), "row"),
                       quote(data_.targets[0].name), kFewestRows));
    }
    std::vector<int> columns(sheet_->names().size());
    std::iota(columns.begin(), columns.end(), 0);
    for (const int column : roles_->inputs.value_or(columns)) {
      if (!contains(roles_->targets, column) && !contains(roles_->ignored, column)) add_input(column);
    }
    for (const auto& [reason, names] : left_out_)
      warn(fmt::format("left out {}: {}", quote_list(names, "and"), reason));
    if (data_.inputs.empty()) {
      std::string cause = "no column is left to be an input";
      for (const auto& [reason, names] : left_out_) cause += fmt::format("; {}: {}", quote_list(names, "and"), reason);
      fail(cause);
    }
    if (!data_.targets.empty()) report_gaps(gaps_, *warnings_);
    return std::move(data_);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", sheet_->source(), cause));
  }
  void warn(std::string_view text) const { warnings_->push_back(fmt::format("{}: {}", sheet_->source(), text)); }

  // A spreadsheet's last row of sums would pass for one wild observation.
  void refuse_totals() const {
    const std::size_t last = sheet_->rows() - 1;
    for (int column = 0; column < std::ssize(sheet_->names()); ++column) {
      const std::string cell = sheet_->text(last, column);
      std::string word = folded(cell);
      if (word.ends_with(':')) word.pop_back();
      if (word != "total" && word != "totals" && word != "grandtotal" && word != "sum") continue;
      if (std::ranges::any_of(first_rows(last), [&](std::size_t row) { return sheet_->text(row, column) == cell; }))
        continue;
      fail(fmt::format("{}: {} marks a row of totals, which is no observation; remove it", sheet_->place_of({last}),
                       quote(cell)));
    }
  }

  // A column of numbers has no categories.
  [[nodiscard]] Labels read_column(int column) const {
    static_cast<void>(sheet_->columns(sheet_->names()[column]));  // Refuses a name that two columns have.
    if (contains(roles_->categorical, column) || holds_text(*sheet_, column)) {
      return read_labels(*sheet_, column, rows_);
    }
    Labels numbers;
    try {
      numbers.values = sheet_->numbers(column, MissingCells::kNaNUnlessFinite);
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{}. If this is no column of numbers, list it under `categorical` or `ignore`", error.what()));
    }
    keep_rows(numbers.values, rows_);
    return numbers;
  }

  static std::size_t filled(const Labels& column) {
    return static_cast<std::size_t>(std::ranges::count_if(column.values, [](double v) { return !std::isnan(v); }));
  }

  static bool is_identifier(const Labels& column) {
    return column.categories.size() >= kFewestIdentifiers &&
           100 * column.categories.size() > kIdentifierPercent * filled(column);
  }

  void add(const std::string& name, Labels column, std::vector<Variable>& variables, Columns& values) const {
    if (!column.merged.empty()) {
      warn(fmt::format("in {}, labels that differ only in letter case or spaces count as one, such as {}", quote(name),
                       quote_list(column.merged, "and")));
    }
    variables.push_back({.name = name, .categories = std::move(column.categories)});
    values.push_back(std::move(column.values));
  }

  void report_lone_classes(const Labels& target, const std::string& name) const {
    std::vector<std::size_t> sizes(target.categories.size());
    for (const double value : target.values) {
      if (!std::isnan(value)) ++sizes[static_cast<std::size_t>(value)];
    }
    CellTally lone(*sheet_);
    for (std::size_t row = 0; row < target.values.size(); ++row) {
      const double value = target.values[row];
      if (!std::isnan(value) && sizes[static_cast<std::size_t>(value)] == 1) lone.add(row, name);
    }
    lone.report("a class that no other row has", "check for a misspelling", *warnings_);
  }

  void add_target(int column) {
    const std::string& name = sheet_->names()[column];
    Labels target = read_column(column);
    if (!target.categories.empty() && roles_->targets.size() > 1) {
      fail(fmt::format("{} holds classes, so it must be the only target", quote(name)));
    }
    if (target.categories.size() == 1) {
      fail(fmt::format("the target {} has only the class {}, but a classification needs at least two", quote(name),
                       quote(target.categories[0])));
    }
    if (is_identifier(target)) {
      fail(
          fmt::format("the target {} has another label in nearly every row, such as {}; it needs numbers, or classes "
                      "that repeat",
                      quote(name), quote(target.categories[0])));
    }
    if (!target.categories.empty()) report_lone_classes(target, name);
    add(name, std::move(target), data_.targets, data_.y);
  }

  void add_input(int column) {
    const std::string& name = sheet_->names()[column];
    const bool is_listed = roles_->inputs || contains(roles_->categorical, column);
    if (!is_listed && is_unnamed(name)) {
      const auto has_text = [&](std::size_t row) { return !sheet_->text(row, column).empty(); };
      if (column > 0 && std::ranges::any_of(rows_, has_text)) {
        warn(fmt::format("left out column {}: it has no name", column + 1));
      }
      return;
    }
    Labels input = read_column(column);
    if (filled(input) == 0) {
      left_out_["no values"].push_back(name);
    } else if (!is_listed && is_identifier(input)) {
      left_out_["another text in nearly every row (`inputs` overrides this)"].push_back(name);
    } else if (!is_listed && input.categories.size() > kMostCategories) {
      left_out_[fmt::format("over {} different texts (`inputs` overrides this)", kMostCategories)].push_back(name);
    } else {
      for (std::size_t i = 0; i < rows_.size(); ++i) {
        if (std::isnan(input.values[i])) gaps_.add(rows_[i], name);
      }
      add(name, std::move(input), data_.inputs, data_.x);
    }
  }

  const Sheet* sheet_;
  const ColumnRoles* roles_;
  Warnings* warnings_;
  CellTally gaps_;
  Rows rows_;
  Dataset data_;
  std::map<std::string, std::vector<std::string>> left_out_;
};

std::vector<double> read_variable(const Sheet& sheet, int column, const Variable& variable, Rows& unseen) {
  return variable.is_categorical() ? match_labels(sheet, column, variable.categories, unseen)
                                   : sheet.numbers(column, MissingCells::kNaNUnlessFinite);
}

}  // namespace

void CellTally::add(std::size_t row, const std::string& column) {
  marked_[row] = true;
  if (columns_.empty() || columns_.back() != column) columns_.push_back(column);
}

void CellTally::report(std::string_view fault, std::string_view consequence, Warnings& warnings) const {
  if (columns_.empty()) return;
  Rows rows;
  for (std::size_t row = 0; row < marked_.size(); ++row) {
    if (marked_[row]) rows.push_back(row);
  }
  warnings.push_back(fmt::format("{}: {} with {} in {} ({}); {}", sheet_->source(), counted(rows.size(), "row"), fault,
                                 quote_list(columns_), sheet_->place_of(rows), consequence));
}

Dataset read_dataset(const Sheet& sheet, const ColumnRoles& roles, Warnings& warnings) {
  for (std::string& omission : sheet.omissions()) warnings.push_back(std::move(omission));
  return DatasetReader(sheet, roles, warnings).read();
}

Dataset read_dataset_like(const Sheet& sheet, const Dataset& model, Warnings& warnings) {
  Dataset data{.inputs = model.inputs, .targets = model.targets, .x = read_inputs(sheet, model.inputs, warnings)};
  const std::vector<int> columns = columns_for(sheet, model.targets);
  Rows unseen;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    data.y.push_back(read_variable(sheet, columns[k], model.targets[k], unseen));
  }
  const Rows rows = drop_unlabelled(
      sheet, data, unseen.empty() ? "a missing or infinite target" : "a missing or unseen class", warnings);
  if (rows.empty()) {
    throw InputError(fmt::format("{}: no row has a usable value of {}", sheet.source(), quote(model.targets[0].name)));
  }
  for (std::vector<double>& values : data.x) keep_rows(values, rows);
  return data;
}

Columns read_inputs(const Sheet& sheet, const std::vector<Variable>& inputs, Warnings& warnings) {
  const std::vector<int> columns = columns_for(sheet, inputs);
  CellTally gaps(sheet);
  CellTally strangers(sheet);
  std::string example;
  Columns x;
  for (std::size_t j = 0; j < inputs.size(); ++j) {
    Rows unseen;
    const std::vector<double>& values = x.emplace_back(read_variable(sheet, columns[j], inputs[j], unseen));
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (std::isnan(values[row]))
        (std::ranges::binary_search(unseen, row) ? strangers : gaps).add(row, inputs[j].name);
    }
    if (example.empty() && !unseen.empty()) example = sheet.text(unseen[0], columns[j]);
  }
  report_gaps(gaps, warnings);
  strangers.report(fmt::format("an unseen category, such as {},", quote(example)), "it counts as none", warnings);
  return x;
}

}  // namespace ansatz::detail
