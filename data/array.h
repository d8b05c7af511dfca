#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace ansatz {

/// Numbers with any number of axes, in row-major order.
struct Array {
  std::vector<std::int64_t> shape;
  std::vector<double> values;
};

namespace detail {
using NamedArrays = std::map<std::string, Array>;
}  // namespace detail

}  // namespace ansatz
