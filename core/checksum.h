#pragma once

#include <cstdint>
#include <string_view>

namespace ansatz::detail {

/// The CRC-32 of zip and PNG. `previous` is the result for the bytes that came before these.
std::uint32_t crc32(std::string_view bytes, std::uint32_t previous = 0);

}  // namespace ansatz::detail
