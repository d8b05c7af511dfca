// Tables of delimited text, as people save them. docs/tables.md says what is read and what is refused.
#pragma once

#include <ansatz/data/tables/csv.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// What becomes of a cell that is empty or says "NA", "NaN" or the like. The last way takes infinities as missing too.
enum class MissingCells : std::uint8_t { kRefuse, kNaN, kNaNUnlessFinite };

/// Named columns and at least one row. It holds the file's text once, and converts a column when asked for it.
class TextTable {
 public:
  /// `text` is UTF-8 with "\n" for line ends; `source` names it in messages.
  static TextTable parse(std::string text, std::string source);

  /// Trimmed, and empty for a column without a name.
  [[nodiscard]] const std::vector<std::string>& names() const;
  [[nodiscard]] std::size_t rows() const;
  [[nodiscard]] const std::string& source() const;
  /// The line of the file, from 1, on which a row starts.
  [[nodiscard]] std::size_t line_of(std::size_t row) const;

  /// The column of exactly this name, or else the only one that differs by spaces and letter case alone. Throws
  /// InputError if two columns have exactly this name.
  [[nodiscard]] std::optional<int> find(std::string_view name) const;
  /// As find, but throws InputError, with a suggestion and the names, if there is none.
  [[nodiscard]] int column(std::string_view name) const;

  /// Throws InputError, naming the line, column and value, for a cell that is not a finite number or is ambiguous.
  [[nodiscard]] std::vector<double> numbers(int column, MissingCells missing = MissingCells::kRefuse) const;
  /// Trimmed and unquoted.
  [[nodiscard]] std::vector<std::string> texts(int column) const;
  [[nodiscard]] std::string text(std::size_t row, int column) const;

 private:
  struct Content;
  explicit TextTable(std::shared_ptr<const Content> content);

  std::shared_ptr<const Content> content_;
};

TextTable read_text_table(const std::filesystem::path& file);

}  // namespace ansatz::detail
