#pragma once

#include <ansatz/core/progress.h>

#include <chrono>

namespace ansatz::detail {

/// Progress on standard error: one bar that redraws itself on a terminal, and a plain line now and then elsewhere.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay();

  void show(const Progress& progress);

 private:
  void clear();

  bool terminal_;
  int stage_ = -1;
  std::chrono::steady_clock::time_point last_shown_;
};

}  // namespace ansatz::detail
