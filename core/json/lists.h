#pragma once

#include <ansatz/core/json/config.h>

namespace ansatz::detail {

/// A list's items, or else the setting itself.
inline std::vector<Setting> one_or_many(const Setting& setting) {
  return setting.is_list() ? setting.items() : std::vector{setting};
}

}  // namespace ansatz::detail
