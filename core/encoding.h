#pragma once

#include <string>
#include <string_view>

namespace ansatz::detail {

/// Turns a text file's bytes into UTF-8 with "\n" for line ends and no byte-order mark. Reads UTF-8, UTF-16 and UTF-32,
/// with or without a mark, and Windows-1252. Throws InputError, naming `source`, for what looks like none of them.
std::string decode_text(std::string bytes, std::string_view source);

bool is_utf8(std::string_view bytes);

}  // namespace ansatz::detail
