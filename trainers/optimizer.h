#pragma once

#include <ansatz/trainers/objective.h>
#include <ansatz/trainers/optimizer_options.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>

namespace ansatz {

using NamedTensors = std::map<std::string, at::Tensor>;

struct Step {
  enum class Status : std::uint8_t {
    kMoved,
    kStalled,    ///< No lower loss was found, even after a restart. x is unchanged.
    kNotFinite,  ///< The loss or its derivatives are not finite at x. x is unchanged.
  };

  Status status = Status::kMoved;
  /// The loss at x after the step; for Adam, which does not evaluate it, the loss before.
  double loss = 0;
  int evaluations = 0;
};

/// One method of descent. The caller owns the loop and the stopping rule.
class Optimizer {
 public:
  virtual ~Optimizer() = default;

  /// Moves x in place. x never becomes infinite or NaN.
  virtual Step step(Objective& objective, at::Tensor& x) = 0;

  /// Tells that the objective or x changed between steps, as after resampling. Cached values are dropped and learned
  /// curvature is kept; no secant pair spans the change.
  virtual void objective_changed() = 0;

  /// All that a new optimiser with the same options needs to continue with the same bits. The tensors may alias
  /// the optimiser's own until its next step.
  [[nodiscard]] virtual NamedTensors state() const = 0;
  /// Continues from `state` at x, on the device of x. Throws InputError if the state does not fit.
  virtual void restore(const NamedTensors& state, const at::Tensor& x) = 0;
};

/// Throws InputError for an option out of range. Levenberg-Marquardt needs a LeastSquares objective.
std::unique_ptr<Optimizer> make_optimizer(const OptimizerOptions& options);

}  // namespace ansatz
