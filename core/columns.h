#pragma once

#include <vector>

namespace ansatz::detail {

/// Quantities at the same points, indexed [quantity][point].
using Columns = std::vector<std::vector<double>>;

}  // namespace ansatz::detail
