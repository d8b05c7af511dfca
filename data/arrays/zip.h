#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

struct ZipEntry {
  std::string name;
  std::string bytes;
};

/// The entries of a ZIP archive whose names end in `suffix`, in its order. Throws InputError, naming `source`, if the
/// archive is damaged or they would not fit in memory.
std::vector<ZipEntry> unzip(std::string_view bytes, std::string_view source, std::string_view suffix = {});

}  // namespace ansatz::detail
