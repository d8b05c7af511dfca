// Cutting delimited text into cells, without copying it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ansatz::detail {

/// As a separator, this stands for any run of spaces and tabs.
inline constexpr char kBlanks = ' ';
/// The separator of a table with one column.
inline constexpr char kNoSeparator = '\n';

/// Without spaces, no-break spaces and tabs at either end.
std::string_view trim(std::string_view text);

struct Cell {
  std::string_view raw;  ///< Trimmed, without its outer quotes, and with inner ones still doubled.
  bool quoted = false;
  bool unclosed = false;  ///< It opens a quote that the text never closes.

  [[nodiscard]] std::string text() const;
};

/// Reads the cells of one record: a line, or several if quotes hold line ends.
class RecordReader {
 public:
  RecordReader(std::string_view text, std::size_t offset, char separator)
      : text_(text), offset_(offset), separator_(separator) {}

  /// A record has at least one cell.
  [[nodiscard]] bool done() const { return done_; }
  Cell next();
  /// Where the next cell starts, or when done the next record.
  [[nodiscard]] std::size_t offset() const { return offset_; }

 private:
  [[nodiscard]] bool ends_cell(std::size_t offset) const;
  [[nodiscard]] std::size_t skip_padding(std::size_t offset) const;
  [[nodiscard]] std::size_t closing_quote(std::size_t opening) const;
  void finish_cell(std::size_t end);

  std::string_view text_;
  std::size_t offset_;
  char separator_;
  bool done_ = false;
};

/// From an offset to the end of its line.
std::string_view line_from(std::string_view text, std::size_t offset);

/// Whether a line is a comment or a Markdown code fence. A comment's mark must be followed by a space, since cells such
/// as `#N/A` start with it too.
bool is_remark(std::string_view line);

}  // namespace ansatz::detail
