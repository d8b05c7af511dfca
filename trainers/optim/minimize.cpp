#include <ansatz/core/error.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/descent.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <torch/nn/module.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace ansatz {
namespace {

using detail::Stop;
using Reason = MinimizeSummary::Reason;

// Keeps the best point in the caller's tensor. Of two whose losses differ by rounding alone the later one wins,
// because the line search goes on by slopes when the loss no longer shows its progress.
class BestPoint {
 public:
  explicit BestPoint(at::Tensor x) : x_(std::move(x)), resolution_(detail::loss_resolution(x_)) {}

  void offer(const at::Tensor& x, double loss) {
    if (!std::isfinite(loss) || loss > lowest_ + resolution_ * std::abs(lowest_)) return;
    x_.copy_(x);
    loss_ = loss;
    lowest_ = std::min(lowest_, loss);
  }

  /// NaN until a finite loss is offered.
  [[nodiscard]] double loss() const { return loss_; }

 private:
  at::Tensor x_;
  double resolution_;
  double loss_ = std::numeric_limits<double>::quiet_NaN();
  double lowest_ = std::numeric_limits<double>::infinity();
};

Reason reason_for(Stop stop) {
  switch (stop) {
    case Stop::kTolerance: return Reason::kTolerance;
    case Stop::kSteps: return Reason::kSteps;
    case Stop::kSeconds: return Reason::kSeconds;
    case Stop::kNotFinite: return Reason::kNotFinite;
    case Stop::kInterrupted: return Reason::kCancelled;
    default: return Reason::kStalled;
  }
}

class Minimization final : detail::Descent {
 public:
  Minimization(Objective& objective, const at::Tensor& x, const OptimizerOptions& options,
               const MinimizeCallback& callback)
      : objective_(objective),
        callback_(callback),
        optimizer_(make_optimizer(options)),
        loss_lags_(std::holds_alternative<AdamOptions>(options)),
        best_(detail::checked_point(x)),
        current_(x.detach().clone()) {}

  MinimizeSummary run(const StoppingRule& rule) {
    evaluate();
    const Stop stop = std::isfinite(loss_) ? descend(rule, totals_) : Stop::kNotFinite;
    if (loss_lags_ && totals_.steps > 0) evaluate();
    if (!std::isnan(best_.loss())) loss_ = best_.loss();
    totals_.seconds += lap();
    return {progress(), reason_for(stop)};
  }

 private:
  [[nodiscard]] MinimizeProgress progress() const {
    return {totals_.steps, totals_.evaluations, totals_.seconds, loss_};
  }

  void evaluate() {
    at::Tensor gradient = at::empty_like(current_);
    loss_ = objective_.value_and_gradient(current_, gradient);
    ++totals_.evaluations;
    best_.offer(current_, loss_);
  }

  Stop review() override {
    if (status_ != Step::Status::kMoved) return status_ == Step::Status::kStalled ? Stop::kStalled : Stop::kNotFinite;
    return totals_.steps > 0 && callback_ && !callback_(progress()) ? Stop::kInterrupted : Stop::kRunning;
  }

  [[nodiscard]] double distance_to_go() const override { return loss_; }

  Step take_step() override {
    const at::Tensor measured = loss_lags_ ? current_.clone() : current_;
    const Step step = optimizer_->step(objective_, current_);
    best_.offer(measured, step.loss);
    return step;
  }

  void record(const Step& step) override {
    status_ = step.status;
    if (status_ == Step::Status::kMoved) loss_ = step.loss;
  }

  double lap() override { return stopwatch_.lap(); }

  Objective& objective_;
  const MinimizeCallback& callback_;
  std::unique_ptr<Optimizer> optimizer_;
  bool loss_lags_;  // A step reports the loss from before it.
  BestPoint best_;
  at::Tensor current_;
  double loss_ = 0;
  Step::Status status_ = Step::Status::kMoved;
  detail::DescentTotals totals_;
  detail::Stopwatch stopwatch_;
};

}  // namespace

MinimizeSummary minimize(Objective& objective, at::Tensor& x, const OptimizerOptions& options, const StoppingRule& rule,
                         const MinimizeCallback& callback) {
  validate(rule);
  return Minimization(objective, x, options, callback).run(rule);
}

ModuleObjective::ModuleObjective(const std::vector<at::Tensor>& parameters, LossClosure loss) : loss_(std::move(loss)) {
  for (const at::Tensor& parameter : parameters) {
    const auto is_same = [&](const at::Tensor& other) { return other.is_same(parameter); };
    if (parameter.defined() && parameter.requires_grad() && std::ranges::none_of(parameters_, is_same)) {
      parameters_.push_back(parameter);
    }
  }
  if (parameters_.empty()) throw InputError("there is nothing to train: no parameter requires a gradient");
  if (!loss_) throw InputError("the loss closure is empty");
}

ModuleObjective::ModuleObjective(const torch::nn::Module& module, LossClosure loss)
    : ModuleObjective(module.parameters(), std::move(loss)) {}

at::Tensor ModuleObjective::read() const { return detail::flatten(parameters_); }

void ModuleObjective::write(const at::Tensor& x) { detail::unflatten_into(x, parameters_); }

std::vector<WeightMatrix> ModuleObjective::weight_matrices() const { return detail::matrices_among(parameters_); }

double ModuleObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  write(x);
  const at::AutoGradMode record(true);
  const at::Tensor loss = loss_();
  if (!loss.defined() || loss.numel() != 1 || !loss.requires_grad()) {
    throw InputError("the loss closure must return one number that autograd can trace to the parameters");
  }
  gradient.copy_(detail::flat_gradient(loss, parameters_));
  return loss.item<double>();
}

MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss, const OptimizerOptions& options,
                         const StoppingRule& rule, const MinimizeCallback& callback) {
  ModuleObjective objective(module, loss);
  at::Tensor x = objective.read();
  try {
    const MinimizeSummary summary = minimize(objective, x, options, rule, callback);
    objective.write(x);
    return summary;
  } catch (...) {
    objective.write(x);
    throw;
  }
}

}  // namespace ansatz
