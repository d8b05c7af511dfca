#pragma once

#include <ansatz/core/error.h>

#include <dlfcn.h>

#include <string>

namespace ansatz::detail {

/// From a handle of dlopen. Throws Error if the library lacks it.
template <class Function>
Function* find_function(void* library, const char* name) {
  void* address = dlsym(library, name);
  if (address == nullptr) throw Error(std::string("a CUDA library is out of date: ") + dlerror());
  return reinterpret_cast<Function*>(address);
}

}  // namespace ansatz::detail
