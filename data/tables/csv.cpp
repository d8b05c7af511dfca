#include <ansatz/core/error.h>
#include <ansatz/data/tables/csv.h>

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace ansatz::detail {
namespace {

bool runs_as_formula(std::string_view text) {
  if (text.find_first_of("=+-@\t\r") != 0) return false;
  double number = 0;
  const char* const end = std::to_address(text.end());
  return std::from_chars(std::to_address(text.begin()), end, number).ptr != end;
}

void append_number(std::string& out, double value) {
  std::array<char, 32> digits{};
  // The sign of a NaN means nothing.
  if (std::isnan(value)) value = std::abs(value);
  out.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

}  // namespace

std::string csv_field(std::string_view text) {
  std::string field = runs_as_formula(text) ? "'" : "";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  const bool needs_quotes = text.find_first_of(",;\"\t\r\n") != std::string_view::npos ||
                            text.find_first_of("#% ") == 0 || text.ends_with(' ');
  return needs_quotes ? '"' + field + '"' : field;
}

std::string format_csv(const std::vector<std::string>& names, const std::vector<std::vector<double>>& columns) {
  const std::size_t rows = columns.empty() ? 0 : columns.front().size();
  if (names.size() != columns.size()) {
    throw Error(fmt::format("a table has {} names for {} columns", names.size(), columns.size()));
  }
  if (std::ranges::any_of(columns, [&](const auto& column) { return column.size() != rows; })) {
    throw Error("the columns of a table differ in length");
  }
  std::string out;
  for (std::size_t j = 0; j < names.size(); ++j) out += csv_field(names[j]) + (j + 1 < names.size() ? ',' : '\n');
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      append_number(out, columns[j][i]);
      out += j + 1 < columns.size() ? ',' : '\n';
    }
  }
  return out;
}

}  // namespace ansatz::detail
