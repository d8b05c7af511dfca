#include <ansatz/data/tables/csv.h>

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

}  // namespace

std::string csv_field(std::string_view text) {
  std::string field = runs_as_formula(text) ? "'" : "";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  const bool needs_quotes = text.find_first_of(",;\"\t\r\n") != std::string_view::npos ||
                            text.find_first_of("#% ") == 0 || text.ends_with(' ');
  return needs_quotes ? '"' + field + '"' : field;
}

std::string csv_number(double value) {
  std::array<char, 32> digits{};
  // The sign of a NaN means nothing.
  if (std::isnan(value)) value = std::abs(value);
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

}  // namespace ansatz::detail
