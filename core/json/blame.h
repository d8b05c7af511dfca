#pragma once

#include <ansatz/core/error.h>
#include <ansatz/core/json/config.h>

namespace ansatz::detail {

/// Returns action(). An InputError from it is thrown again with the place in the document that caused it.
template <class Action>
auto blaming(const Config& place, const Action& action) {
  try {
    return action();
  } catch (const InputError& error) {
    place.fail(error.what());
  }
}

}  // namespace ansatz::detail
