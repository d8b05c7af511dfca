// Named columns of equal length, from delimited text, an `.npy` file, an `.npz` archive or memory.
#pragma once

#include <ansatz/data/table.h>
#include <ansatz/data/tables/text_table.h>

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

class Sheet {
 public:
  virtual ~Sheet() = default;

  [[nodiscard]] virtual const std::string& source() const = 0;
  /// Empty for a column without a name.
  [[nodiscard]] virtual const std::vector<std::string>& names() const = 0;
  [[nodiscard]] virtual std::size_t rows() const = 0;
  /// Whether the file has no names, so that its columns are called x1, x2, ...
  [[nodiscard]] virtual bool is_bare_matrix() const { return false; }
  /// What the file holds besides, as warnings.
  [[nodiscard]] virtual std::vector<std::string> omissions() const { return {}; }

  /// The column of this name, as TextTable::find takes it, or all columns of the array of this name. Throws InputError,
  /// with a suggestion, if there is none.
  [[nodiscard]] virtual std::vector<int> columns(std::string_view name) const = 0;

  /// The same for a name that must mean one column.
  [[nodiscard]] int column(std::string_view name) const;
  /// Throws InputError, with the place, for a cell that is neither a finite number nor missing in the allowed way.
  [[nodiscard]] virtual std::vector<double> numbers(int column, MissingCells missing) const = 0;
  /// Trimmed.
  [[nodiscard]] virtual std::string text(std::size_t row, int column) const = 0;

  /// "line 7", or "lines 7, 9, 12, ..." for the first of many. Arrays have rows instead, counted from 1.
  [[nodiscard]] std::string place_of(const std::vector<std::size_t>& some_rows) const;

 private:
  [[nodiscard]] virtual std::string_view row_noun() const = 0;
  [[nodiscard]] virtual std::size_t row_number(std::size_t row) const = 0;
};

/// The format is told by the content.
std::unique_ptr<Sheet> read_sheet(const std::filesystem::path& file);

/// A view of the table, which must outlive it. Throws InputError if the columns differ in length or are not UTF-8.
std::unique_ptr<Sheet> view_as_sheet(const Table& table, std::string source);

}  // namespace ansatz::detail
