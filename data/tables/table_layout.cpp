// A title can stand above a table, so its shape is taken from the later records of a sample: how many cells they have,
// and which of those hold numbers. The header is the record above the first row of that shape which names it best.
#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/tables/numerals.h>
#include <ansatz/data/tables/records.h>
#include <ansatz/data/tables/table_layout.h>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <optional>
#include <span>
#include <tuple>

namespace ansatz::detail {
namespace {

// Enough to get past a preamble. Each candidate separator reads them, so not the whole file.
constexpr std::size_t kSampleRecords = 400;

bool is_number(const Cell& cell) { return parse_numeral(cell.raw).has_value(); }
bool is_word(const Cell& cell) { return !is_missing(cell.raw) && !is_number(cell); }

struct Record {
  std::vector<Cell> cells;  // Up to the last that is not empty.
  std::size_t width = 0;    // With the empty cells that trail.
  std::size_t start = 0;
  std::size_t end = 0;
  std::size_t paragraph = 0;  // Grows at each blank record.
};

Record read_record(std::string_view text, std::size_t start, char separator) {
  Record record{.cells = {}, .start = start};
  RecordReader reader(text, start, separator);
  while (!reader.done()) record.cells.push_back(reader.next());
  record.width = record.cells.size();
  record.end = reader.offset();
  while (!record.cells.empty() && record.cells.back().raw.empty()) record.cells.pop_back();
  return record;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
  return 1 + static_cast<std::size_t>(std::ranges::count(text.substr(0, offset), '\n'));
}

// The start of a text, as one separator cuts it.
class Sample {
 public:
  Sample(std::string_view text, std::size_t start, char separator) : text_(text), separator_(separator) {
    read(start);
    if (records_.empty()) return;
    measure();
    first_row_ = static_cast<std::size_t>(
        std::ranges::find_if(records_, [this](const Record& record) { return is_row(record); }) - records_.begin());
  }

  [[nodiscard]] bool empty() const { return records_.empty(); }
  [[nodiscard]] bool has_numbers() const { return first_row_ < records_.size(); }

  // Whether the separator makes columns. Blanks also part the words of prose, so they must part numbers.
  [[nodiscard]] bool has_columns() const {
    // A tab after each comma only aligns the columns.
    const auto is_padded = [](const Record& record) {
      const Cell& first = record.cells.front();
      return !first.quoted && (first.raw.ends_with(',') || first.raw.ends_with(';'));
    };
    if (separator_ == '\t' && std::ranges::all_of(later(), is_padded)) return false;
    return width_ > 1 && (has_numbers() || (separator_ != kBlanks && numeric_.size() > 1));
  }

  // Whether the rows are single numbers, whatever commas or spaces those hold.
  [[nodiscard]] bool has_numbers_only() const {
    return numeric_.size() == 1 && std::ranges::none_of(later(), [](const Record& r) { return is_word(r.cells[0]); });
  }

  [[nodiscard]] std::optional<TableLayout> layout() const {
    if (const Record* header = best_header()) return layout_under(*header);
    if (!has_numbers()) return std::nullopt;
    if (const std::optional<Record> header = commented_header()) return layout_under(*header);
    // Some names may be numbers, as in `sample,400,500`.
    if (first_row_ > 0 && separator_ != kBlanks && spans(records_[first_row_ - 1])) {
      return layout_under(records_[first_row_ - 1]);
    }
    return std::nullopt;
  }

  // With a header that does not match the rows, so that reading them will tell how.
  [[nodiscard]] std::optional<TableLayout> mismatched_layout() const {
    const auto row =
        std::ranges::find_if(records_, [](const Record& r) { return std::ranges::any_of(r.cells, is_number); });
    if (row == records_.begin() || std::prev(row)->cells.size() < 2) return std::nullopt;
    return layout_under(*std::prev(row));
  }

  // A row of numbers above the header is data that would be lost, and no title.
  [[nodiscard]] std::optional<std::size_t> numbers_before(std::size_t offset) const {
    for (const Record& record : records_) {
      if (record.end >= offset) break;
      if (record.cells.size() > 1 && std::ranges::all_of(record.cells, is_number)) return record.start;
    }
    return std::nullopt;
  }

  [[nodiscard]] std::size_t first_row_offset() const { return records_[has_numbers() ? first_row_ : 0].start; }

 private:
  void read(std::size_t offset) {
    std::size_t paragraph = 0;
    while (offset < text_.size() && records_.size() < kSampleRecords) {
      const std::string_view line = line_from(text_, offset);
      // Above the first record, `#x y` is as much a comment as `# x y`.
      if (is_remark(line) || (records_.empty() && line.starts_with('#'))) {
        remarks_.push_back(line);
        offset += line.size() + 1;
        continue;
      }
      Record record = read_record(text_, offset, separator_);
      offset = record.end;
      record.paragraph = record.cells.empty() ? ++paragraph : paragraph;
      if (!record.cells.empty()) records_.push_back(std::move(record));
    }
  }

  [[nodiscard]] std::span<const Record> later() const { return std::span(records_).subspan(records_.size() / 2); }

  void measure() {
    std::map<std::size_t, std::size_t> widths;
    for (const Record& record : later()) ++widths[record.width];
    const auto by_count = [](const auto& entry) { return std::pair(entry.second, entry.first); };
    width_ = std::ranges::max_element(widths, {}, by_count)->first;
    std::vector<int> votes;
    for (const Record& record : later()) {
      if (record.width != width_) continue;
      votes.resize(std::max(votes.size(), record.cells.size()));
      for (std::size_t j = 0; j < record.cells.size(); ++j) {
        if (!is_missing(record.cells[j].raw)) votes[j] += is_number(record.cells[j]) ? 2 : -1;
      }
    }
    for (const int vote : votes) numeric_.push_back(vote > 0);
  }

  [[nodiscard]] bool any_in_numeric_columns(const Record& record, bool (*test)(const Cell&)) const {
    for (std::size_t j = 0; j < std::min(record.cells.size(), numeric_.size()); ++j) {
      if (numeric_[j] && test(record.cells[j])) return true;
    }
    return false;
  }

  [[nodiscard]] bool spans(const Record& record) const {
    return record.width >= numeric_.size() && record.cells.size() <= width_;
  }

  [[nodiscard]] bool is_row(const Record& record) const {
    return spans(record) && any_in_numeric_columns(record, is_number) && !any_in_numeric_columns(record, is_word);
  }

  [[nodiscard]] bool could_be_header(const Record& record) const {
    if (!spans(record) || any_in_numeric_columns(record, is_number)) return false;
    return !has_numbers() || any_in_numeric_columns(record, is_word);
  }

  [[nodiscard]] const Record* best_header() const {
    // Of two lines that fit, the second is likely to hold units, unless any short title would fit.
    const bool last_wins = separator_ == kBlanks || separator_ == kNoSeparator;
    const Record* best = nullptr;
    const auto rank = [&](const Record& record) {
      const auto names = std::ranges::count_if(record.cells, [](const Cell& cell) { return !cell.raw.empty(); });
      return std::tuple(names, record.paragraph, last_wins ? record.start : 0);
    };
    for (const Record& record : std::span(records_).first(first_row_)) {
      if (!could_be_header(record)) continue;
      if (!has_numbers()) return &record;
      if (best == nullptr || rank(record) > rank(*best)) best = &record;
    }
    return best;
  }

  // As numpy.savetxt writes it, where blanks may part the names whatever parts the numbers.
  [[nodiscard]] std::optional<Record> commented_header() const {
    std::optional<Record> header;
    for (const std::string_view line : remarks_) {
      const auto start = static_cast<std::size_t>(line.data() - text_.data());
      if (start > first_row_offset()) break;
      const std::size_t names = line.find_first_not_of("#% \t");
      if (names == std::string_view::npos || line[names] == '`') continue;
      for (const char separator : {separator_, kBlanks}) {
        Record record = read_record(text_.substr(0, start + line.size() + 1), start + names, separator);
        if (!could_be_header(record)) continue;
        header = std::move(record);
        break;
      }
    }
    return header;
  }

  [[nodiscard]] TableLayout layout_under(const Record& header) const {
    TableLayout layout{.separator = separator_,
                       .names = {},
                       .header_line = line_at(text_, header.start),
                       .body = header.end,
                       .usual_width = width_};
    // R writes quoted row names, and no cell for them in the header.
    const bool row_names = header.width + 1 == width_ && numeric_.size() == width_ &&
                           std::ranges::all_of(later(), [](const Record& record) {
                             return record.cells.front().quoted && !std::ranges::all_of(record.cells, &Cell::quoted);
                           });
    if (row_names) layout.names.emplace_back();
    for (const Cell& cell : header.cells) layout.names.push_back(cell.text());
    return layout;
  }

  std::string_view text_;
  char separator_;
  std::vector<Record> records_;
  std::vector<std::string_view> remarks_;
  std::size_t width_ = 0;
  std::vector<bool> numeric_;  // For each column up to the last that holds anything.
  std::size_t first_row_ = 0;
};

// Excel's way to declare a separator is a first line such as `sep=;`.
std::optional<char> declared_separator(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  const bool declares = (line.starts_with("sep=") || line.starts_with("SEP=")) && line.size() > 4;
  if (!declares || line.find_first_not_of(std::string{line[4], '"', ' '}, 5) != std::string_view::npos) return {};
  return line[4];
}

}  // namespace

TableLayout detect_layout(std::string_view text, std::string_view source) {
  const std::string_view first_line = line_from(text, 0);
  const std::optional<char> declared = declared_separator(first_line);
  const std::size_t start = declared ? first_line.size() : 0;
  // The rarer a character is within cells, the sooner it is tried.
  const std::string separators = declared ? std::string{*declared} : std::string{'\t', ';', ',', '|', kBlanks};

  const Sample whole_lines(text, start, kNoSeparator);
  std::optional<Sample> likeliest;
  std::optional<TableLayout> without_numbers;
  for (const char separator : separators) {
    Sample sample(text, start, separator);
    if (sample.empty()) throw InputError(fmt::format("{}: the table is empty", source));
    if (!sample.has_columns()) continue;
    std::optional<TableLayout> layout = sample.layout();
    if (!layout) {
      if (!likeliest) likeliest = std::move(sample);
    } else if (!sample.has_numbers()) {
      if (!without_numbers || layout->header_line < without_numbers->header_line) without_numbers = std::move(layout);
    } else if (const std::optional<std::size_t> stray = sample.numbers_before(layout->body)) {
      throw InputError(fmt::format("{}: line {}: numbers stand above the header on line {}; keep one table in a file",
                                   source, line_at(text, *stray), layout->header_line));
    } else {
      return *std::move(layout);
    }
  }
  if (without_numbers) return *std::move(without_numbers);
  std::optional<TableLayout> layout = likeliest ? likeliest->mismatched_layout() : std::nullopt;
  if (!layout && (!likeliest || whole_lines.has_numbers_only())) layout = whole_lines.layout();
  if (layout) return *std::move(layout);

  const std::size_t row = (likeliest ? *likeliest : whole_lines).first_row_offset();
  throw InputError(fmt::format("{}: line {}: the table has no header; above {}, add a line that names each column",
                               source, line_at(text, row), quote(line_from(text, row))));
}

}  // namespace ansatz::detail
