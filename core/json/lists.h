#pragma once

#include <ansatz/core/json/config.h>

namespace ansatz::detail {

/// A list's items, or else the value itself.
inline std::vector<Config> one_or_many(const Config& config) {
  return config.is_list() ? config.items() : std::vector{config};
}

}  // namespace ansatz::detail
