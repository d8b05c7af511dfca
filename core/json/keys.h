// Lets a test learn which keys the readers of configurations admit.
#pragma once

#include <ansatz/core/json/config.h>

#include <functional>

namespace ansatz::detail {

using KeyObserver = std::function<void(const Config& object, const std::vector<std::string>& allowed)>;

/// It is shown every call of Config::allow on this thread, until it is replaced.
void observe_keys(KeyObserver observer);

}  // namespace ansatz::detail
