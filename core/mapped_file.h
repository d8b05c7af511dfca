#pragma once

#include <filesystem>
#include <memory>
#include <string_view>

namespace ansatz::detail {

/// Files and tensors above this size stay on the disk, and are paged in as they are used.
inline constexpr std::size_t kLargestCopied = 1 << 26;

struct MappedFile {
  std::string_view bytes;
  /// Keeps the bytes alive. Writing to them never changes the file.
  std::shared_ptr<const void> storage;
};

/// As read_bytes, but a large file takes no memory of the process's own.
MappedFile map_file(const std::filesystem::path& file);

}  // namespace ansatz::detail
