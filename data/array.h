#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace ansatz::detail {

/// In row-major order, whatever the type and layout in its file.
struct NumberArray {
  std::vector<std::int64_t> shape;
  std::vector<double> values;
};

using NumberArrays = std::map<std::string, NumberArray>;

}  // namespace ansatz::detail
