// The loop around an optimiser, with its stopping rule. `minimize` and the stages of an experiment both run it.
#pragma once

#include <ansatz/trainers/optim/stop.h>
#include <ansatz/trainers/optimizer.h>

namespace ansatz::detail {

class Descent {
 public:
  virtual ~Descent() = default;

 protected:
  /// Steps until a limit of the rule is reached, or a function below names another reason. It goes on from `totals`,
  /// and keeps them current.
  Stop descend(const StoppingRule& rule, DescentTotals& totals);

 private:
  // Each round calls these in this order.

  /// A reason to stop that outranks the limits, such as steps that fail.
  virtual Stop review() = 0;
  /// What the rule's tolerance is compared with.
  [[nodiscard]] virtual double distance_to_go() const = 0;
  /// A reason not to take a step that the limits allow.
  virtual Stop prepare_step() { return Stop::kRunning; }
  virtual Step take_step() = 0;
  /// The step has been counted.
  virtual void record(const Step& step) = 0;
  /// The seconds since the last call.
  virtual double lap() = 0;
};

}  // namespace ansatz::detail
