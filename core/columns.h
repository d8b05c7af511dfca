#pragma once

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// Quantities at the same points, indexed [quantity][point].
using Columns = std::vector<std::vector<double>>;

/// Adds points at the end. `columns` may be empty.
inline void append(Columns& columns, const Columns& more) {
  columns.resize(more.size());
  for (std::size_t k = 0; k < more.size(); ++k) columns[k].insert(columns[k].end(), more[k].begin(), more[k].end());
}

inline Columns slice(const Columns& columns, std::int64_t first, std::int64_t count) {
  Columns part;
  part.reserve(columns.size());
  for (const std::vector<double>& column : columns)
    part.emplace_back(column.begin() + first, column.begin() + first + count);
  return part;
}

}  // namespace ansatz::detail
