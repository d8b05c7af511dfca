#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/numerals.h>
#include <ansatz/data/tables/records.h>
#include <ansatz/data/tables/table_layout.h>
#include <ansatz/data/tables/text_table.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <utility>

namespace ansatz::detail {
namespace {

// The offset of one cell in so many is kept: little memory, and a short walk to any cell of a wide table.
constexpr std::size_t kCellsPerOffset = 16;

}  // namespace

struct TextTable::Content {
  // A row that does not start on the line after that of the row before it.
  struct Jump {
    std::size_t row;
    std::size_t line;
  };

  std::string text;
  std::string source;
  TableLayout layout;
  std::size_t rows = 0;
  std::vector<std::size_t> offsets;
  std::vector<Jump> jumps;
  mutable std::once_flag usage_known;
  mutable MarkUsage usage;

  [[nodiscard]] std::size_t columns() const { return layout.names.size(); }
  [[nodiscard]] std::size_t offsets_per_row() const { return (columns() + kCellsPerOffset - 1) / kCellsPerOffset; }

  [[nodiscard]] std::size_t checked(int column) const {
    if (column < 0 || std::cmp_greater_equal(column, columns())) {
      throw Error(fmt::format("{}: there is no column of index {}", source, column));
    }
    return static_cast<std::size_t>(column);
  }

  [[nodiscard]] Cell cell(std::size_t row, std::size_t column) const {
    RecordReader reader(text, offsets[row * offsets_per_row() + column / kCellsPerOffset], layout.separator);
    for (std::size_t i = 0; i < column % kCellsPerOffset; ++i) reader.next();
    return reader.next();
  }

  [[nodiscard]] std::size_t line_of(std::size_t row) const {
    const Jump& jump = *std::prev(std::ranges::upper_bound(jumps, row, {}, &Jump::row));
    return jump.line + (row - jump.row);
  }

  [[nodiscard]] std::size_t line_ends(std::size_t begin, std::size_t end) const {
    return static_cast<std::size_t>(std::ranges::count(std::string_view(text).substr(begin, end - begin), '\n'));
  }

  [[noreturn]] void fail(std::size_t line, std::string_view cause) const {
    throw InputError(fmt::format("{}: line {}: {}", source, line, cause));
  }

  [[noreturn]] void fail(std::size_t row, std::size_t column, std::string_view cause) const {
    const std::string& name = layout.names[column];
    throw InputError(fmt::format("{}: line {}, column {}: {}", source, line_of(row),
                                 name.empty() ? std::to_string(column + 1) : quote(name), cause));
  }

  [[noreturn]] void refuse_width(std::size_t line, std::size_t width) const {
    std::string_view advice = "give each row one cell a column, or start the line with `# ` to skip it";
    if (width > columns() && layout.separator == ',') {
      advice = "name each column, and put quotes around any cell with a comma in it, such as a decimal comma";
    } else if (layout.separator == kBlanks) {
      advice = "where spaces separate the columns, put quotes around any cell that is empty or has a space in it";
    }
    fail(line, fmt::format("found {}, but line {} names {}; {}", counted(width, "cell"), layout.header_line,
                           counted(columns(), "column"), advice));
  }

  struct Row {
    std::size_t width = 0;
    std::size_t filled = 0;  // The cells up to the last that is not empty.
    std::size_t end = 0;
  };

  Row index_row(std::size_t offset, std::size_t line) {
    Row row;
    RecordReader reader(text, offset, layout.separator);
    while (!reader.done()) {
      if (row.width < columns() && row.width % kCellsPerOffset == 0) offsets.push_back(reader.offset());
      const Cell next = reader.next();
      if (next.unclosed) fail(line, fmt::format("the quote that opens {} is never closed", quote(next.raw)));
      ++row.width;
      // In a table of one column, `""` is how an empty cell differs from a blank line.
      if (!next.raw.empty() || (next.quoted && columns() == 1 && row.width == 1)) row.filled = row.width;
    }
    row.end = reader.offset();
    return row;
  }

  void index_rows() {
    const std::size_t lines = line_ends(layout.body, text.size()) + 1;
    offsets.reserve(std::min(lines * offsets_per_row(), lines + text.size() / kCellsPerOffset));
    std::size_t line = 1 + line_ends(0, layout.body);
    std::optional<std::pair<std::size_t, std::size_t>> overlong;
    bool last_column_has_gaps = false;
    for (std::size_t offset = layout.body; offset < text.size();) {
      if (const std::string_view start = line_from(text, offset); is_remark(start)) {
        offset += start.size() + 1;
        ++line;
        continue;
      }
      const Row row = index_row(offset, line);
      if (row.filled > 0) {
        if (row.width < columns() || row.filled > columns()) refuse_width(line, std::max(row.filled, row.width));
        if (!overlong && row.width > std::max(columns(), layout.usual_width)) overlong = {line, row.width};
        last_column_has_gaps = last_column_has_gaps || row.filled < columns();
        if (jumps.empty() || line - jumps.back().line != rows - jumps.back().row) {
          jumps.push_back({.row = rows, .line = line});
        }
        ++rows;
      }
      offsets.resize(rows * offsets_per_row());
      line += line_ends(offset, row.end);
      offset = row.end;
    }
    // A stray separator that trails is harmless, unless it could be an empty last cell that a split cell pushed out.
    if (overlong && last_column_has_gaps) refuse_width(overlong->first, overlong->second);
    if (rows == 0) fail(layout.header_line, "the table has a header but no rows");
  }

  const MarkUsage& usage_of_all_columns() const {
    std::call_once(usage_known, [this] {
      for (std::size_t row = 0; row < rows; ++row) {
        RecordReader reader(text, offsets[row * offsets_per_row()], layout.separator);
        while (!reader.done()) {
          if (const auto numeral = parse_numeral(reader.next().raw)) usage.add(*numeral);
        }
      }
    });
    return usage;
  }

  // Whether `1,234` or `1.234` is above a thousand, going by its column's other numbers or else by the table's.
  [[nodiscard]] std::optional<bool> groups_thousands(char mark, const MarkUsage& column) const {
    if (column.groups(mark) != column.is_decimal(mark)) return column.groups(mark);
    if (!column.empty()) return std::nullopt;
    const MarkUsage& table = usage_of_all_columns();
    const bool has_decimal_commas = table.is_decimal(',') && !table.is_decimal('.') && !table.groups(',');
    return has_decimal_commas == (mark == ',') ? std::optional(false) : std::nullopt;
  }

  [[noreturn]] void refuse_cell(std::size_t row, std::size_t column) const {
    const std::string value = cell(row, column).text();
    bool may_be_units = row == 0 && rows > 1 && parse_numeral(cell(1, column).raw);
    for (std::size_t j = 0; may_be_units && j < columns(); ++j) may_be_units = !parse_numeral(cell(0, j).raw);
    fail(row, column,
         fmt::format("expected a finite number, found {}{}", value.empty() ? "an empty cell" : quote(value),
                     may_be_units ? "; if this line holds units or more names, start it with `# `" : ""));
  }
};

TextTable::TextTable(std::shared_ptr<const Content> content) : content_(std::move(content)) {}

TextTable TextTable::parse(std::string text, std::string source) {
  auto content = std::make_shared<Content>();
  content->layout = detect_layout(text, source);
  content->text = std::move(text);
  content->source = std::move(source);
  content->index_rows();
  return TextTable(std::move(content));
}

const std::vector<std::string>& TextTable::names() const { return content_->layout.names; }
std::size_t TextTable::rows() const { return content_->rows; }
const std::string& TextTable::source() const { return content_->source; }
std::size_t TextTable::line_of(std::size_t row) const { return content_->line_of(row); }

std::optional<int> TextTable::find(std::string_view name) const {
  const std::vector<int> found = matching_names(names(), name);
  if (found.size() > 1 && names()[found[0]] == name) {
    content_->fail(content_->layout.header_line, fmt::format("columns {} and {} are both named {}; rename one",
                                                             found[0] + 1, found[1] + 1, quote(name)));
  }
  return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
}

int TextTable::column(std::string_view name) const {
  if (const std::optional<int> found = find(name)) return *found;
  const std::string suggestion = did_you_mean(name, names());
  throw InputError(fmt::format("{}: no column {}{} header on line {} names {}", source(), quote(name),
                               suggestion.empty() ? "; the" : suggestion + " The", content_->layout.header_line,
                               quote_list(names(), "and")));
}

std::vector<double> TextTable::numbers(int column, MissingCells missing) const {
  const std::size_t j = content_->checked(column);
  std::vector<double> values(rows(), std::numeric_limits<double>::quiet_NaN());
  std::vector<std::pair<std::size_t, char>> doubtful;
  MarkUsage usage;
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::string_view text = content_->cell(row, j).raw;
    const std::optional<Numeral> numeral = parse_numeral(text);
    if (!numeral && missing != MissingCells::kRefuse && is_missing(text)) continue;
    if (numeral && missing == MissingCells::kNaNUnlessFinite && std::isinf(numeral->value)) continue;
    if (!numeral || !std::isfinite(numeral->value)) content_->refuse_cell(row, j);
    values[row] = numeral->value;
    usage.add(*numeral);
    if (numeral->ambiguous) doubtful.emplace_back(row, numeral->decimal_mark);
  }
  for (const auto& [row, mark] : doubtful) {
    const std::optional<bool> grouped = content_->groups_thousands(mark, usage);
    const double thousands = std::round(1000 * values[row]);
    if (!grouped) {
      content_->fail(
          row, j,
          fmt::format("{} could be {:.3f} or {}; write numbers with decimal points, and without thousands separators",
                      quote(content_->cell(row, j).raw), values[row], thousands));
    }
    if (*grouped) values[row] = thousands;
  }
  return values;
}

std::vector<std::string> TextTable::texts(int column) const {
  const std::size_t j = content_->checked(column);
  std::vector<std::string> result;
  result.reserve(rows());
  for (std::size_t row = 0; row < rows(); ++row) result.push_back(content_->cell(row, j).text());
  return result;
}

std::string TextTable::text(std::size_t row, int column) const {
  if (row >= rows()) throw Error(fmt::format("{}: there is no row of index {}", source(), row));
  return content_->cell(row, content_->checked(column)).text();
}

TextTable read_text_table(const std::filesystem::path& file) {
  return TextTable::parse(read_text(file), file.string());
}

}  // namespace ansatz::detail
