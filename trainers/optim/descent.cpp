#include <ansatz/trainers/optim/descent.h>

namespace ansatz::detail {

Stop Descent::descend(const StoppingRule& rule, DescentTotals& totals) {
  while (true) {
    if (const Stop stop = review(); stop != Stop::kRunning) return stop;
    if (distance_to_go() <= rule.tolerance) return Stop::kTolerance;
    if (totals.steps >= rule.steps) return Stop::kSteps;
    if (totals.seconds >= rule.seconds) return Stop::kSeconds;
    if (const Stop stop = prepare_step(); stop != Stop::kRunning) return stop;

    const Step step = take_step();
    totals.evaluations += step.evaluations;
    if (step.status == Step::Status::kMoved) ++totals.steps;
    record(step);
    totals.seconds += lap();
  }
}

}  // namespace ansatz::detail
