#pragma once

#include <stdexcept>

namespace ansatz {

/// Base of all that the library throws: an operation that could not be carried out.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A file, formula or option is wrong. The message names the place, the value and what would be right.
class InputError : public Error {
 public:
  using Error::Error;
};

}  // namespace ansatz
