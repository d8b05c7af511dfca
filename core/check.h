#pragma once

#include <string>

namespace ansatz::detail {

/// One reason to trust a result, or not to.
struct Check {
  std::string name;
  std::string detail;
  bool passed = false;
};

}  // namespace ansatz::detail
