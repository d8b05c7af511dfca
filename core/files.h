// Whole files in and out.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

/// The content of a file or a pipe. Throws InputError if it is missing, unreadable or a folder.
std::string read_bytes(const std::filesystem::path& file);

/// As read_bytes, then decode_text: UTF-8 with "\n" for line ends, however the file was saved.
std::string read_text(const std::filesystem::path& file);

/// Writes under a temporary name, flushes to the disk and renames, so that a reader finds either the old content or
/// the new. On failure it throws Error, and leaves the old file whole and nothing else behind. The folder must exist.
void write_atomically(const std::filesystem::path& file, std::string_view content);
void write_atomically(const std::filesystem::path& file, const std::vector<std::string_view>& pieces);

}  // namespace ansatz::detail
