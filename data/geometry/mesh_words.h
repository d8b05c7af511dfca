// What the readers of meshes share. Everything here throws InputError without a place.
#pragma once

#include <ansatz/data/geometry/facets.h>

#include <cstdint>
#include <cstring>
#include <string_view>

namespace ansatz::detail {

/// Reads words and numbers in turn. While it is `binary`, numbers are little-endian bytes.
class MeshWords {
 public:
  explicit MeshWords(std::string_view bytes) : rest_(bytes) {}

  bool binary = false;

  /// Empty at the end.
  std::string_view word();
  /// What is left of this one, trimmed.
  std::string_view line();
  /// To just after the next occurrence of the text.
  void skip_past(std::string_view text);
  std::string_view take(std::size_t count);

  template <class Number>
  Number number() {
    if (!binary) return static_cast<Number>(written_number(std::is_integral_v<Number>));
    Number value{};
    const std::string_view bytes = take(sizeof value);
    std::memcpy(&value, bytes.data(), bytes.size());
    return value;
  }

  /// A number of things that are still to come, each of at least a byte.
  template <class Number>
  std::size_t count() {
    return checked_count(static_cast<double>(number<Number>()));
  }

 private:
  double written_number(bool whole);
  [[nodiscard]] std::size_t checked_count(double count) const;

  std::string_view rest_;
};

Facets parse_gmsh(std::string_view bytes);

}  // namespace ansatz::detail
