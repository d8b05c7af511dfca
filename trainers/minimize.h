// The loop around an optimiser, for an Objective or for a module of the user's own.
#pragma once

#include <ansatz/trainers/objective.h>
#include <ansatz/trainers/optimizer_options.h>

#include <cstdint>
#include <functional>
#include <vector>

namespace torch::nn {
class Module;
}  // namespace torch::nn

namespace ansatz {

struct MinimizeProgress {
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  double seconds = 0;
  double loss = 0;
};

/// `loss` is that of the point returned.
struct MinimizeSummary : MinimizeProgress {
  enum class Reason : std::uint8_t {
    kTolerance,
    kSteps,
    kSeconds,
    kStalled,    ///< No lower loss can be found: a minimum, as far as rounding shows.
    kNotFinite,  ///< The loss or its derivatives were not finite at the start, or where Adam went.
    kCancelled,  ///< By the callback.
  };

  Reason reason = Reason::kSteps;
};

/// Called after each step, with the loss that the optimiser reports. Returns whether to go on.
using MinimizeCallback = std::function<bool(const MinimizeProgress&)>;

/// Descends from the flat tensor x, and leaves in it the best point found, even if the objective throws.
MinimizeSummary minimize(Objective& objective, at::Tensor& x, const OptimizerOptions& options,
                         const StoppingRule& rule = {}, const MinimizeCallback& callback = {});

/// Computes a loss of one element from the parameters' present values. It does not call backward().
using LossClosure = std::function<at::Tensor()>;

/// A loss closure as a function of its parameters, differentiated by autograd. Parameters that do not require a
/// gradient are left out, tied ones count once, and unused ones have a zero gradient. Their `grad` is not touched.
class ModuleObjective final : public Objective {
 public:
  ModuleObjective(const std::vector<at::Tensor>& parameters, LossClosure loss);
  ModuleObjective(const torch::nn::Module& module, LossClosure loss);

  /// The parameters' present values, as a new flat tensor.
  [[nodiscard]] at::Tensor read() const;
  /// Sets the parameters. An evaluation leaves them at its trial point, so a loop of one's own ends with this.
  void write(const at::Tensor& x);

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override;
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override;

 private:
  std::vector<at::Tensor> parameters_;
  LossClosure loss_;
};

/// Trains a module in place, and leaves in it the best weights found.
MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss,
                         const OptimizerOptions& options = BroydenOptions{}, const StoppingRule& rule = {},
                         const MinimizeCallback& callback = {});

}  // namespace ansatz
