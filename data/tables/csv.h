// Writing comma-separated tables.
#pragma once

#include <ansatz/core/columns.h>
#include <ansatz/data/table.h>

#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// Text as one cell, in quotes if need be. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_field(std::string_view text);

/// With the fewest digits that read back exactly.
std::string csv_number(double value);

/// A column for each name.
Table table_of(const std::vector<std::string>& names, Columns columns);

}  // namespace ansatz::detail
