#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <string_view>

namespace ansatz {

/// Where a long computation stands. The texts are valid only during the call that shows them.
struct Progress {
  /// The activities with which a run announces itself, before it has done any work. Those of a sweep all start.
  static constexpr std::string_view kStarting = "starting";
  static constexpr std::string_view kResuming = "resuming";

  std::string_view activity;
  int stage = 0;  ///< From 0.
  int stages = 1;
  std::int64_t step = 0;
  /// How much of the stage's allowance of steps or time is used. The stage may end sooner.
  double fraction = 0;
  double seconds = 0;  ///< Spent in this stage.
  /// NaN where there is none.
  double loss = std::numeric_limits<double>::quiet_NaN();
  /// The place of this run in its sweep, from 0, and its name there. A single run has no name.
  int run = 0;
  int runs = 1;
  std::string_view run_name{};
};

/// Returns false to stop the computation, which then keeps its best result.
using ProgressCallback = std::function<bool(const Progress&)>;

/// How a run ended. One that is done may still have failed its checks.
enum class Status : std::uint8_t { kDone, kFailed, kInterrupted };

}  // namespace ansatz
