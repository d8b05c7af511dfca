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

/// Descends from the flat tensor x, and leaves in it the best point found, even if the objective throws. If the
/// loss at one point differs from call to call, as on minibatches, the lowest says nothing: Adam and SOAP then leave
/// the last point whose loss was finite.
MinimizeSummary minimize(Objective& objective, at::Tensor& x, const OptimizerOptions& options,
                         const StoppingRule& rule = {}, const MinimizeCallback& callback = {});

/// Computes a loss of one element from the parameters' present values. It does not call backward().
using LossClosure = std::function<at::Tensor()>;

/// A loss closure as a function of its parameters, differentiated by autograd. Parameters that do not require a
/// gradient are left out, tied ones count once, and unused ones have a zero gradient and do not decay. Their `grad` is
/// not touched. The first evaluation throws InputError if the loss uses none of them.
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
  [[nodiscard]] at::Tensor rate_factors() const override;

 private:
  std::vector<at::Tensor> parameters_;
  LossClosure loss_;
  /// For each parameter, 1 if the last loss used it and otherwise 0.
  std::vector<double> used_;
};

/// The same for a closure that returns residuals, of any shape; the loss is the sum of their squares. A Jacobian takes
/// one pass of autograd for each residual or for each parameter, whichever are fewer.
class ModuleResiduals final : public LeastSquares {
 public:
  ModuleResiduals(const std::vector<at::Tensor>& parameters, LossClosure residuals);
  ModuleResiduals(const torch::nn::Module& module, LossClosure residuals);

  [[nodiscard]] at::Tensor read() const;
  void write(const at::Tensor& x);

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override;
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override;
  at::Tensor residuals(const at::Tensor& x) override;
  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override;
  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override;

 private:
  /// Flat, and with their graph.
  at::Tensor traced(const at::Tensor& x);

  std::vector<at::Tensor> parameters_;
  LossClosure residuals_;
};

/// Trains a module in place, and leaves in it the weights that the overload above would. For Levenberg-Marquardt, the
/// closure returns the residuals. Throws InputError if the method needs more memory than there is.
MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss, const OptimizerOptions& options,
                         const StoppingRule& rule = {}, const MinimizeCallback& callback = {});
/// By SSBroyden; or by L-BFGS, if SSBroyden's matrix would take over half of the memory.
MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss);

}  // namespace ansatz
