#pragma once

#include <gtest/gtest.h>
#include <zip.h>

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace ansatz::testing {

/// Names and contents.
using ZipEntries = std::vector<std::pair<std::string, std::string>>;

inline std::filesystem::path write_zip(const std::filesystem::path& file, const ZipEntries& entries,
                                       int method = ZIP_CM_STORE) {
  zip_t* const archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, bytes] : entries) {
    zip_source_t* const content = zip_source_buffer(archive, bytes.data(), bytes.size(), 0);
    zip_set_file_compression(archive, zip_file_add(archive, name.c_str(), content, 0), method, 0);
  }
  EXPECT_EQ(zip_close(archive), 0);
  return file;
}

}  // namespace ansatz::testing
