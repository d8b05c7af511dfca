#pragma once

#include <string>
#include <vector>

namespace ansatz::testing {

template <class T>
std::string raw_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

/// An `.npy` file. The type and the shape are Python literals.
inline std::string npy_bytes(const std::string& type, const std::string& shape, const std::string& elements,
                             bool fortran_order = false, int version = 1) {
  const std::string header = "{'descr': " + type + ", 'fortran_order': " + (fortran_order ? "True" : "False") +
                             ", 'shape': " + shape + ", }\n";
  const std::string numbers{static_cast<char>(version), 0, static_cast<char>(header.size() % 256),
                            static_cast<char>(header.size() / 256)};
  return "\x93NUMPY" + numbers + std::string(version == 1 ? 0 : 2, '\0') + header + elements;
}

}  // namespace ansatz::testing
