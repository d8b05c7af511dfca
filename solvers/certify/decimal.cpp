#include <ansatz/solvers/certify/decimal.h>

#include <cmath>
#include <cstdint>
#include <string>

namespace ansatz::detail {
namespace {

// Without the zeros at either end.
std::string significant_digits(std::string_view text) {
  std::string digits(text.substr(0, text.find_first_of("eEdD")));
  std::erase_if(digits, [](char c) { return c < '0' || c > '9'; });
  digits.erase(digits.find_last_not_of('0') + 1);
  digits.erase(0, digits.find_first_not_of('0'));
  return digits;
}

}  // namespace

certify::Bounds enclose_rounded(double nearest) {
  return {std::nextafter(nearest, -HUGE_VAL), std::nextafter(nearest, HUGE_VAL)};
}

// Numbers with the same significant digits differ by a power of ten, so if one rounds to the other, they are equal.
certify::Bounds enclose_decimal(std::string_view text, double nearest) {
  const certify::Bounds bounds = certify::enclose(nearest);
  const bool is_exact =
      bounds.lower == bounds.upper &&
      significant_digits(text) == significant_digits(std::to_string(static_cast<std::int64_t>(nearest)));
  return is_exact ? bounds : enclose_rounded(nearest);
}

}  // namespace ansatz::detail
