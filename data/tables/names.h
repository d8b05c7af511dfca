// Names and labels as people type them: spaces and letter case rarely mean anything.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// Without any spaces, and with the letters of Latin-1 in lower case.
std::string folded(std::string_view name);

/// The positions of exactly this name or, if there are none, of those that differ by spaces and letter case alone.
std::vector<int> matching_names(const std::vector<std::string>& names, std::string_view name);

/// The same for all spellings of one category: `New York` and `new york`, or `1` and `1.0`.
std::string label_key(std::string_view label);

/// The message for a name that is none of a table's columns.
std::string missing_column(std::string_view source, std::string_view name, const std::vector<std::string>& names);

/// "1 row", "2 rows".
std::string counted(std::size_t count, std::string_view noun);

}  // namespace ansatz::detail
