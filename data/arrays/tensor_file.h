// Named arrays in the safetensors format: a 64-bit length, a JSON header of that length, then the arrays' bytes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

struct ArrayView {
  std::string dtype;  ///< "F64", "F32", "I64", "U8", ...
  std::vector<std::int64_t> shape;
  std::string_view bytes;  ///< Row-major and little-endian. After reading, aligned for the dtype.
};

struct TensorFile {
  std::map<std::string, ArrayView> arrays;
  std::map<std::string, std::string> metadata;
  /// Keeps alive the bytes of a file that was read. For writing, the arrays may view any memory, and are not copied.
  std::shared_ptr<const void> storage;
  /// Names it in messages.
  std::string source{};
};

/// Writes atomically, with a checksum of the arrays and the metadata under the metadata key "ansatz.checksum".
void write_tensor_file(const std::filesystem::path& path, const TensorFile& file);

/// Throws InputError if the file is malformed, cut short, or at odds with its checksum, which is optional and is left
/// out of the metadata returned.
TensorFile read_tensor_file(const std::filesystem::path& path);

}  // namespace ansatz::detail
