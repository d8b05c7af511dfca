#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/zip.h>

#include <fmt/format.h>
#include <zip.h>

#include <memory>
#include <utility>

namespace ansatz::detail {
namespace {

using Archive = std::unique_ptr<zip_t, decltype(&zip_discard)>;

[[noreturn]] void refuse(std::string_view source, std::string_view cause) {
  throw InputError(fmt::format("{}: cannot read the archive: {}", source, cause));
}

Archive open_archive(std::string_view bytes, std::string_view source) {
  zip_error_t error;
  zip_error_init(&error);
  zip_source_t* const buffer = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
  Archive archive(buffer == nullptr ? nullptr : zip_open_from_source(buffer, ZIP_RDONLY, &error), zip_discard);
  const std::string cause = zip_error_strerror(&error);
  zip_error_fini(&error);
  if (!archive) {
    zip_source_free(buffer);
    refuse(source, cause);
  }
  return archive;
}

std::string unpack(zip_t* archive, const zip_stat_t& entry, std::string_view source) {
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(zip_fopen_index(archive, entry.index, 0), zip_fclose);
  if (!file) refuse(source, zip_strerror(archive));
  std::string bytes(entry.size, '\0');
  char beyond = 0;
  // The checksum is only compared by a read that meets the end.
  if (std::cmp_not_equal(zip_fread(file.get(), bytes.data(), bytes.size()), bytes.size()) ||
      zip_fread(file.get(), &beyond, 1) != 0) {
    refuse(source, fmt::format("{} is damaged", quote(entry.name)));
  }
  return bytes;
}

}  // namespace

std::vector<ZipEntry> unzip(std::string_view bytes, std::string_view source, std::string_view suffix) {
  // Deflate cannot compress by more, so larger sizes are false and must not be allocated.
  constexpr double kBestDeflation = 1032;
  const Archive archive = open_archive(bytes, source);
  std::vector<zip_stat_t> entries;
  double unpacked = 0;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive.get(), 0); ++i) {
    zip_stat_t entry;
    if (zip_stat_index(archive.get(), i, 0, &entry) != 0) refuse(source, zip_strerror(archive.get()));
    if (!std::string_view(entry.name).ends_with(suffix)) continue;
    entries.push_back(entry);
    unpacked += static_cast<double>(entry.size);
  }
  if (unpacked > kBestDeflation * static_cast<double>(bytes.size())) refuse(source, "its list of sizes is damaged");
  if (unpacked > usable_memory()) {
    refuse(source, fmt::format("its arrays need {}, but there is {} of memory", format_bytes(unpacked),
                               format_bytes(usable_memory())));
  }
  std::vector<ZipEntry> files;
  files.reserve(entries.size());
  for (const zip_stat_t& entry : entries) files.push_back({entry.name, unpack(archive.get(), entry, source)});
  return files;
}

}  // namespace ansatz::detail
