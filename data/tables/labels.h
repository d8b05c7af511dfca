// Columns of text as categories.
#pragma once

#include <ansatz/data/tables/sheet.h>

#include <cstddef>
#include <string>
#include <vector>

namespace ansatz::detail {

/// Whether a column is meant as text. One of numbers with stray words is not, so that reading it will name them.
bool holds_text(const Sheet& sheet, int column);

struct Labels {
  /// Sorted, each in its commonest spelling.
  std::vector<std::string> categories;
  /// For each row asked for, its position in `categories`, or NaN.
  std::vector<double> values;
  /// The first pair of spellings that were taken for one word, if there is any.
  std::vector<std::string> merged;
};

Labels read_labels(const Sheet& sheet, int column, const std::vector<std::size_t>& rows);

/// For each row, its position in `categories`, or NaN. Rows with any other label are also added to `unseen`.
std::vector<double> match_labels(const Sheet& sheet, int column, const std::vector<std::string>& categories,
                                 std::vector<std::size_t>& unseen);

}  // namespace ansatz::detail
