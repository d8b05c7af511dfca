// The allowance of a search. Work is estimated from sizes and steps, in units of about a second of one core, so that a
// seed repeats; the clock and the user can only cut a search short.
#pragma once

#include <ansatz/core/progress.h>
#include <ansatz/core/stopwatch.h>

#include <limits>

namespace ansatz::detail {

class Budget {
 public:
  Budget(double seconds, ProgressCallback on_progress);

  void spend(double work) { spent_ += work; }
  [[nodiscard]] double spent() const { return spent_; }
  [[nodiscard]] double left() const { return work_ - spent_; }
  void show_error(double error) { error_ = error; }

  /// Reports progress. False for good, once the clock or the user has ended the search.
  bool go_on();
  /// Whether more work may start.
  bool remains() { return go_on() && left() > 0; }

  [[nodiscard]] bool interrupted() const { return interrupted_; }
  [[nodiscard]] bool out_of_time() const { return out_of_time_; }

 private:
  double seconds_;
  double work_;
  ProgressCallback on_progress_;
  Stopwatch stopwatch_;
  double spent_ = 0;
  double error_ = std::numeric_limits<double>::infinity();
  std::int64_t reports_ = 0;
  bool interrupted_ = false;
  bool out_of_time_ = false;
};

}  // namespace ansatz::detail
