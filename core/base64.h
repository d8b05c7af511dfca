#pragma once

#include <string>
#include <string_view>

namespace ansatz::detail {

/// As in RFC 4648, on one line.
std::string base64(std::string_view bytes);

}  // namespace ansatz::detail
