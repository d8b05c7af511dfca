#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace ansatz::detail {

/// Where a long computation stands.
struct Progress {
  std::string_view activity;
  int stage = 0;  ///< From 0.
  int stages = 1;
  std::int64_t step = 0;
  /// How much of the stage's allowance of steps or time is used. The stage may end sooner.
  double fraction = 0;
  double seconds = 0;  ///< Spent in this stage.
  double loss = 0;
};

/// Returns false to stop the computation, which then keeps its best result.
using ProgressCallback = std::function<bool(const Progress&)>;

}  // namespace ansatz::detail
