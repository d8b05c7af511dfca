#pragma once

#include <ansatz/core/json/config.h>

#include <string_view>

namespace ansatz::detail {

/// The value under Config::parse, for documents that are not configurations.
Json parse_json(std::string_view text, std::string_view source);

}  // namespace ansatz::detail
