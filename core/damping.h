// The damping mu of a Levenberg-Marquardt step, which solves (J'J + mu I) d = -J'r, and the rule by which trials change
// it. A trial is judged by its gain, the fall of the loss, against the gain that the linear model promised.
#pragma once

#include <algorithm>

namespace ansatz::detail {

/// How fast the damping moves: slowly where a trial is dear, and boldly where it is cheap.
struct DampingPace {
  /// For one step.
  int trials;
  /// The factor after a step's first rejected trial, and the factor by which that grows with each further one.
  double growth;
  double escalation;
  /// The divisor after a good gain that came easily, and the small one for all other adjustments.
  double easing;
  double nudge;
};

class Damping {
 public:
  Damping(const DampingPace& pace, double value) : pace_(pace), value_(value), growth_(pace.growth) {}

  static bool is_good(double gain, double promised) { return gain >= kGoodShare * promised; }

  [[nodiscard]] double value() const { return value_; }
  /// In the present step.
  [[nodiscard]] int rejections() const { return rejections_; }

  void raise_to(double least) { value_ = std::max(value_, least); }
  /// Starts a new step from this value.
  void reset(double value) { *this = Damping(pace_, value); }

  /// After a trial that did not lower the loss. Returns whether the step has another.
  bool reject() {
    value_ *= growth_;
    growth_ *= pace_.escalation;
    return ++rejections_ < pace_.trials;
  }

  /// After one that did, which ends the step. A `laboured` step was near the longest that works, so that easing much
  /// would only make the next trial fail.
  void accept(double gain, double promised, bool laboured) {
    if (is_good(gain, promised)) value_ /= laboured ? pace_.nudge : pace_.easing;
    if (gain < kPoorShare * promised) value_ *= pace_.nudge;
    reset(value_);
  }

 private:
  /// Of the promised gain. Above the first the linear model can be trusted farther, and below the second less far.
  static constexpr double kGoodShare = 0.6;
  static constexpr double kPoorShare = 0.25;

  DampingPace pace_;
  double value_;
  double growth_;
  int rejections_ = 0;
};

}  // namespace ansatz::detail
