// NumPy's arrays: `.npy` files of versions 1 to 3, and `.npz` archives of them. Pickled objects are refused.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// A part of each element. A plain array has one, without a name.
struct NpyField {
  enum class Kind : std::uint8_t { kUnsigned, kSigned, kFloat, kBytes, kUnicode };

  std::string name;
  Kind kind = Kind::kFloat;
  std::size_t offset = 0;
  std::size_t bytes = 0;
  bool big_endian = false;

  [[nodiscard]] bool is_text() const { return kind == Kind::kBytes || kind == Kind::kUnicode; }
};

/// Holds a file's bytes, and converts elements when asked. They are counted in C order, whatever the file's order.
class NpyArray {
 public:
  static bool has_signature(std::string_view bytes) { return bytes.starts_with("\x93NUMPY"); }

  /// Throws InputError, naming `source`, unless the header is understood and all that it promises is there.
  NpyArray(std::string bytes, std::string source);

  [[nodiscard]] const std::vector<std::size_t>& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const std::vector<NpyField>& fields() const { return fields_; }
  [[nodiscard]] bool is_structured() const { return !fields_.front().name.empty(); }

  /// Throws InputError for a field of text.
  [[nodiscard]] double number(std::size_t element, std::size_t field = 0) const;
  [[nodiscard]] std::vector<double> numbers(std::size_t field = 0) const;
  /// In UTF-8. A number has the fewest digits that its type needs.
  [[nodiscard]] std::string text(std::size_t element, std::size_t field = 0) const;

 private:
  [[nodiscard]] std::string_view bytes_of(std::size_t element, const NpyField& field) const;

  std::string bytes_;
  std::string source_;
  std::vector<std::size_t> shape_;
  std::vector<NpyField> fields_;
  std::size_t size_ = 1;
  std::size_t start_ = 0;
  std::size_t element_bytes_ = 0;
  bool fortran_order_ = false;
};

struct NamedArray {
  std::string name;
  NpyArray array;
};

/// The arrays of an `.npz` archive, compressed or not, in its order.
std::vector<NamedArray> parse_npz(std::string_view bytes, const std::string& source);

}  // namespace ansatz::detail
