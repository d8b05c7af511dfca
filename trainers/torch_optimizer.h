// Any of our methods, where a torch::optim::Optimizer is expected: in a loop of one's own, under a scheduler of the
// rate, and in torch::save and torch::load.
#pragma once

#include <ansatz/trainers/optimizer.h>

#include <torch/optim/optimizer.h>

#include <memory>
#include <vector>

namespace ansatz {

/// It moves the parameters that require a gradient. If those change, as by `add_param_group`, it starts afresh.
class TorchOptimizer final : public torch::optim::Optimizer {
 public:
  /// What a group of parameters has of its own. The rate is that of Adam and SOAP; other methods find their own steps.
  class GroupOptions final : public torch::optim::OptimizerOptions {
   public:
    explicit GroupOptions(double rate) : rate_(rate) {}

    [[nodiscard]] double get_lr() const override { return rate_; }
    void set_lr(double rate) override { rate_ = rate; }
    [[nodiscard]] std::unique_ptr<torch::optim::OptimizerOptions> clone() const override {
      return std::make_unique<GroupOptions>(*this);
    }

   private:
    double rate_;
  };

  /// Each throws InputError for an option out of range.
  TorchOptimizer(std::vector<at::Tensor> parameters, const ansatz::OptimizerOptions& options);
  TorchOptimizer(const std::vector<torch::optim::OptimizerParamGroup>& groups, const ansatz::OptimizerOptions& options);

  /// One step. Returns the loss before it, if there is a closure. Adam and SOAP need none, and then read the
  /// parameters' `grad`. The closure may call backward(), or leave that to this. For Levenberg-Marquardt it returns
  /// the residuals, and does not call backward(). Within one step it must compute the same function each time.
  at::Tensor step(LossClosure closure = nullptr) override;
  /// A step that found no lower loss, or nothing finite, left the parameters as they were.
  [[nodiscard]] Step::Status status() const { return status_; }

  void save(torch::serialize::OutputArchive& archive) const override;
  /// Restores the options and rates too. Throws InputError, and changes nothing, for the state of another method or of
  /// other parameters.
  void load(torch::serialize::InputArchive& archive) override;

 private:
  /// Finds the parameters that are to move, and returns their values as one flat tensor.
  at::Tensor gather();
  [[nodiscard]] std::vector<double> relative_rates() const;
  at::Tensor step_by_gradients(const LossClosure& closure, at::Tensor& x);
  at::Tensor step_by_residuals(const LossClosure& closure, at::Tensor& x);

  ansatz::OptimizerOptions options_;
  std::unique_ptr<ansatz::Optimizer> method_;
  std::vector<at::Tensor> moving_;
  /// Where the last step ended. Another loss there shows that the closure has changed.
  double loss_ = 0;
  Step::Status status_ = Step::Status::kMoved;
};

}  // namespace ansatz
