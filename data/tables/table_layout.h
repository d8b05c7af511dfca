#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// How a table is written.
struct TableLayout {
  char separator = ',';
  std::vector<std::string> names;
  std::size_t header_line = 0;
  std::size_t body = 0;         ///< The offset of what follows the header.
  std::size_t usual_width = 0;  ///< The number of cells in most rows, with the empty ones that trail.
};

/// Judges the separator and the header from the start of the text. Throws InputError if there is no header.
TableLayout detect_layout(std::string_view text, std::string_view source);

}  // namespace ansatz::detail
