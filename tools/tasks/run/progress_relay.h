#pragma once

#include <ansatz/core/progress.h>

#include <exception>
#include <string>
#include <utility>

namespace ansatz::detail {

/// Passes a run's progress to the caller's callback, until that refuses or throws.
class ProgressRelay {
 public:
  explicit ProgressRelay(ProgressCallback callback) : callback_(std::move(callback)) {}

  /// Later reports belong to this run of a sweep.
  void enter_run(int run, int runs, std::string name) {
    announced_ = false;
    run_ = run;
    runs_ = runs;
    run_name_ = std::move(name);
  }

  /// Whether to go on.
  bool report(Progress progress) {
    if (stopped_ || !callback_) return !stopped_;
    progress.run = run_;
    progress.runs = runs_;
    progress.run_name = run_name_;
    try {
      stopped_ = !callback_(progress);
    } catch (...) {
      // The run must still write its checkpoint.
      exception_ = std::current_exception();
      stopped_ = true;
    }
    return !stopped_;
  }

  /// Once for each run. Returns whether to go on.
  bool announce(bool resuming) {
    if (std::exchange(announced_, true)) return !stopped_;
    return report({.activity = resuming ? Progress::kResuming : Progress::kStarting});
  }

  void rethrow() const {
    if (exception_) std::rethrow_exception(exception_);
  }

 private:
  ProgressCallback callback_;
  int run_ = 0;
  int runs_ = 1;
  std::string run_name_;
  bool announced_ = false;
  bool stopped_ = false;
  std::exception_ptr exception_;
};

}  // namespace ansatz::detail
