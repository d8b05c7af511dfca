#pragma once

#include <ansatz/core/error.h>

#include <gtest/gtest.h>

#include <string>

namespace ansatz::testing {

/// The message of the InputError that `action` throws. The test fails if it throws none.
template <class Action>
std::string input_error_of(const Action& action) {
  try {
    static_cast<void>(action());
  } catch (const InputError& error) {
    return error.what();
  }
  ADD_FAILURE() << "no InputError was thrown";
  return {};
}

}  // namespace ansatz::testing
