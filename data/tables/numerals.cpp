#include <ansatz/data/tables/numerals.h>

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>

namespace ansatz::detail {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::optional<double> parse_double(std::string_view text, char decimal_mark) {
  double value = 0;
  const char* const end = std::to_address(text.end());
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(std::to_address(text.begin()), end, value, options);
  // Beyond the range of a double the value is infinite or zero, which newer versions also flag.
  if (result.ec == std::errc::invalid_argument || result.ptr != end || std::isnan(value)) return std::nullopt;
  return value;
}

// Whether an unsigned text is one to three digits, the first not zero, and then groups of the mark and three digits.
bool is_grouped(std::string_view text, char mark) {
  const std::size_t head = text.size() % 4;
  if (text.size() < 5 || head == 0 || text[0] == '0') return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (i % 4 == head ? text[i] != mark : !is_digit(text[i])) return false;
  }
  return true;
}

std::optional<Numeral> parse_ungrouped(std::string_view text) {
  for (const char mark : {'.', ','}) {
    if (const std::optional<double> value = parse_double(text, mark)) {
      const bool has_mark = text.find(mark) != std::string_view::npos;
      return Numeral{.value = *value, .decimal_mark = has_mark ? mark : '\0', .ambiguous = is_grouped(text, mark)};
    }
  }
  return std::nullopt;
}

// The slow way, for Fortran's exponents and for grouped thousands.
std::optional<Numeral> parse_respelled(std::string text) {
  std::ranges::replace_if(text, [](char c) { return c == 'D' || c == 'd'; }, 'e');
  for (const std::string_view gap : {"\u00A0", "\u202F", "\u2009", "’", "'"}) {
    for (std::size_t at = 0; (at = text.find(gap, at)) != std::string::npos;) text.replace(at, gap.size(), " ");
  }
  if (const auto numeral = parse_ungrouped(text)) return numeral;
  const std::size_t first_mark = text.find_first_not_of(kDigits);
  if (first_mark == std::string::npos) return std::nullopt;
  const char mark = text[first_mark];
  if (mark != '.' && mark != ',' && mark != ' ') return std::nullopt;
  const std::size_t whole = std::min(text.find_first_not_of(std::string(kDigits) + mark), text.size());
  if (!is_grouped(text.substr(0, whole), mark) || text.find(mark, whole) != std::string::npos) return std::nullopt;
  std::erase(text, mark);
  std::optional<Numeral> numeral = parse_ungrouped(text);
  if (numeral) numeral->group_mark = mark;
  return numeral;
}

}  // namespace

std::optional<Numeral> parse_numeral(std::string_view cell) {
  bool negative = false;
  for (const std::string_view sign : {"-", "+", "−", "–"}) {
    if (!cell.starts_with(sign)) continue;
    negative = sign != "+";
    cell.remove_prefix(sign.size());
    break;
  }
  if (cell.empty() || cell[0] == '-' || cell[0] == '+') return std::nullopt;
  std::optional<Numeral> numeral = parse_ungrouped(cell);
  // Respelling copies and edits the cell, which prose that starts with a digit is not worth.
  constexpr std::size_t kLongestRespelled = 100;
  if (!numeral && cell.size() <= kLongestRespelled && (is_digit(cell[0]) || cell[0] == '.')) {
    numeral = parse_respelled(std::string(cell));
  }
  if (numeral && negative) numeral->value = -numeral->value;
  return numeral;
}

bool is_missing(std::string_view cell) {
  static constexpr auto kWords = std::to_array<std::string_view>(
      {"",        "NA",   "N/A", "n/a", "n.a.", "#N/A", "NaN", "NAN", "nan", "-nan",    "null",  "NULL",  "None",
       "missing", "<NA>", "\\N", "-",   "--",   "–",    "—",   ".",   "?",   "#DIV/0!", "#NUM!", "#REF!", "#VALUE!"});
  return std::ranges::find(kWords, cell) != kWords.end();
}

void MarkUsage::add(const Numeral& numeral) {
  if (numeral.ambiguous) return;
  decimal_ |= bit(numeral.decimal_mark);
  groups_ |= bit(numeral.group_mark);
}

}  // namespace ansatz::detail
