// Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 and 1.2345D+03.
#pragma once

#include <optional>
#include <string_view>

namespace ansatz::detail {

/// A number, and the use that its text makes of points and commas. '\0' is no mark.
struct Numeral {
  double value = 0;  ///< May be infinite, but is never NaN.
  char decimal_mark = '\0';
  char group_mark = '\0';
  /// As in `1,234`: what `value` takes for the decimal mark could also group thousands.
  bool ambiguous = false;
};

std::optional<Numeral> parse_numeral(std::string_view cell);

/// Whether a cell is empty, or one of the usual words for "no value".
bool is_missing(std::string_view cell);

/// What the unambiguous numbers of a column or a table show about its points and commas.
class MarkUsage {
 public:
  void add(const Numeral& numeral);

  [[nodiscard]] bool is_decimal(char mark) const { return (decimal_ & bit(mark)) != 0; }
  [[nodiscard]] bool groups(char mark) const { return (groups_ & bit(mark)) != 0; }
  [[nodiscard]] bool empty() const { return decimal_ == 0 && groups_ == 0; }

 private:
  static unsigned bit(char mark) { return (mark == '.' ? 1U : 0U) | (mark == ',' ? 2U : 0U); }

  unsigned decimal_ = 0;
  unsigned groups_ = 0;
};

}  // namespace ansatz::detail
