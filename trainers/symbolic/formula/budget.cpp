#include <ansatz/trainers/symbolic/formula/budget.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Leaves room for a slower machine to finish the same work before the clock ends it.
constexpr double kWorkPerSecond = 0.7;

}  // namespace

Budget::Budget(double seconds, ProgressCallback on_progress)
    : seconds_(seconds), work_(kWorkPerSecond * seconds), on_progress_(std::move(on_progress)) {}

bool Budget::go_on() {
  if (interrupted_ || out_of_time_) return false;
  const double elapsed = stopwatch_.seconds();
  const Progress progress{.activity = "formula search",
                          .step = reports_++,
                          .fraction = std::min(1.0, elapsed / seconds_),
                          .seconds = elapsed,
                          .loss = error_};
  interrupted_ = on_progress_ && !on_progress_(progress);
  out_of_time_ = !interrupted_ && elapsed > seconds_;
  return !interrupted_ && !out_of_time_;
}

}  // namespace ansatz::detail
