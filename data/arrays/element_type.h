#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// A real type of the elements of a stored tensor.
struct ElementType {
  /// As in "F32" of safetensors, and "Float" of `torch.FloatStorage`.
  std::string_view code;
  std::string_view torch_name;
  std::size_t bytes;
  /// From little-endian bytes at any alignment.
  double (*read)(const char*);
};

const std::vector<ElementType>& element_types();

/// The value of an IEEE 754 number of 16 bits.
double half_value(unsigned bits);

}  // namespace ansatz::detail
