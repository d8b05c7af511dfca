// Why a descent ends, and what it has used by then.
#pragma once

#include <cstdint>
#include <string>

namespace ansatz::detail {

/// The values are stored in checkpoints: add new ones at the end.
enum class Stop : std::uint8_t {
  kRunning,
  kSteps,
  kSeconds,
  kTolerance,
  kPlateau,
  kStalled,
  kNotFinite,
  kInterrupted,
  kWork,
  kMemory
};

/// A word for summary.json, and a clause for people.
std::string stop_name(Stop stop);
std::string stop_reason(Stop stop);

struct DescentTotals {
  /// Only those that moved the point.
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  double seconds = 0;
};

}  // namespace ansatz::detail
