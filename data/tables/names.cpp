#include <ansatz/core/text.h>
#include <ansatz/data/tables/names.h>
#include <ansatz/data/tables/numerals.h>
#include <ansatz/data/tables/records.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {

std::string folded(std::string_view name) {
  std::string result;
  for (const unsigned char c : trim(name)) {
    // In UTF-8, the capitals from À to Þ lie as far from their small letters as those of ASCII do.
    const bool capital = (c >= 'A' && c <= 'Z') || (result.ends_with('\xC3') && c >= 0x80 && c <= 0x9E);
    if (c > ' ') result += static_cast<char>(capital ? c + ('a' - 'A') : c);
    if (result.ends_with("\u00A0")) result.resize(result.size() - 2);
  }
  return result;
}

std::vector<int> matching_names(const std::vector<std::string>& names, std::string_view name) {
  std::vector<int> found;
  for (std::size_t j = 0; j < names.size(); ++j) {
    if (names[j] == name) found.push_back(static_cast<int>(j));
  }
  if (!found.empty()) return found;
  const std::string key = folded(name);
  for (std::size_t j = 0; j < names.size(); ++j) {
    if (folded(names[j]) == key) found.push_back(static_cast<int>(j));
  }
  return found;
}

std::string label_key(std::string_view label) {
  constexpr double kExactIntegers = 0x1p53;
  const std::optional<Numeral> numeral = parse_numeral(trim(label));
  // Neither may `1,000` become 1, nor long codes round to each other.
  const bool is_number =
      numeral && !(numeral->ambiguous && numeral->decimal_mark == ',') && std::abs(numeral->value) < kExactIntegers;
  return is_number ? fmt::format("{}", numeral->value + 0.0) : folded(label);
}

std::string missing_column(std::string_view source, std::string_view name, const std::vector<std::string>& names) {
  if (names.empty()) return fmt::format("{}: no column {}, nor any other", source, quote(name));
  const std::string suggestion = did_you_mean(name, names);
  return fmt::format("{}: no column {}{} columns are {}", source, quote(name),
                     suggestion.empty() ? "; the" : suggestion + " The", quote_list(names, "and"));
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace ansatz::detail
