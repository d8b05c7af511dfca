#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

using Rgb = std::array<std::uint8_t, 3>;

/// A "data:" address that holds these pixels, row by row from the top, as a PNG.
std::string png_data_uri(const std::vector<Rgb>& pixels, int columns);

}  // namespace ansatz::detail
