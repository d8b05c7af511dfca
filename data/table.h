#pragma once

#include <deque>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace ansatz {

/// Named columns of numbers or of text, in the order in which they were added. NaN and "" are missing cells.
///
///   ansatz::Table table{{"dose", {0.1, 0.2}}, {"response", {3.5, 4.1}}};
///   table.add_text("batch", {"old", "new"});
class Table {
 public:
  using Numbers = std::vector<double>;
  using Texts = std::vector<std::string>;
  struct Column {
    std::string name;
    std::variant<Numbers, Texts> cells;
  };

  Table() = default;
  Table(std::initializer_list<std::pair<std::string, Numbers>> columns);

  Table& add(std::string name, Numbers numbers);
  Table& add_text(std::string name, Texts texts);

  [[nodiscard]] const std::deque<Column>& columns() const& { return columns_; }
  [[nodiscard]] std::deque<Column> columns() && { return std::move(columns_); }
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] bool contains(std::string_view name) const;
  /// Throws InputError if the columns differ in length.
  [[nodiscard]] std::size_t rows() const;

  // These throw InputError if there is no such column, or if it is of the other kind. A reference stays valid while
  // columns are added.
  [[nodiscard]] Numbers& at(std::string_view name) &;
  [[nodiscard]] const Numbers& at(std::string_view name) const&;
  [[nodiscard]] Numbers at(std::string_view name) &&;
  [[nodiscard]] const Texts& text(std::string_view name) const&;
  [[nodiscard]] Texts text(std::string_view name) &&;

  /// A header and one line a row, with the fewest digits that read back exactly.
  [[nodiscard]] std::string csv() const;

 private:
  std::deque<Column> columns_;
};

}  // namespace ansatz
