// Writing comma-separated tables.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// Text as one cell, in quotes if need be. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_field(std::string_view text);

/// A header and one line a row, with the fewest digits that read back exactly. Columns must be equally long.
std::string format_csv(const std::vector<std::string>& names, const std::vector<std::vector<double>>& columns);

}  // namespace ansatz::detail
