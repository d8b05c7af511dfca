// From the columns of a file to a data set. docs/data.md gives the rules.
#pragma once

#include <ansatz/data/tables/dataset.h>
#include <ansatz/data/tables/sheet.h>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Fewer leave nothing to fit once some are held out to judge the fit.
inline constexpr std::size_t kFewestRows = 5;

/// Positions of a sheet's columns.
struct ColumnRoles {
  std::vector<int> targets;
  /// By default, all other columns that something can be learned from.
  std::optional<std::vector<int>> inputs;
  std::vector<int> ignored;
  std::vector<int> categorical;
};

Dataset read_dataset(const Sheet& sheet, const ColumnRoles& roles, std::vector<std::string>& warnings);

/// More rows of the variables of `model`, found by name.
Dataset read_dataset_like(const Sheet& sheet, const Dataset& model, std::vector<std::string>& warnings);

/// Every row of these inputs, found by name. Missing cells and unseen categories are NaN.
Columns read_inputs(const Sheet& sheet, const std::vector<Variable>& inputs, std::vector<std::string>& warnings);

/// The cells that share some fault, gathered for one warning.
class CellTally {
 public:
  explicit CellTally(const Sheet& sheet) : sheet_(&sheet), marked_(sheet.rows()) {}

  /// All of one column's rows must be added before the next column's.
  void add(std::size_t row, const std::string& column);
  /// If there are any, adds "FILE: 2 rows with FAULT in `a` (lines 3, 7); CONSEQUENCE".
  void report(std::string_view fault, std::string_view consequence, std::vector<std::string>& warnings) const;

 private:
  const Sheet* sheet_;
  std::vector<bool> marked_;
  std::vector<std::string> columns_;
};

}  // namespace ansatz::detail
