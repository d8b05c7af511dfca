#include <ansatz/core/stopwatch.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/descent.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace ansatz {
namespace {

using detail::Stop;
using Reason = MinimizeSummary::Reason;

// Keeps the best point in the caller's tensor. Of two whose losses differ by rounding alone the later one wins,
// because the line search goes on by slopes when the loss no longer shows its progress. If the losses are noisy, the
// last point is the best.
class BestPoint {
 public:
  explicit BestPoint(at::Tensor x) : x_(std::move(x)), resolution_(detail::loss_resolution(x_)) {}

  /// x may be looked at again, until the next offer.
  void offer(const at::Tensor& x, double loss) {
    if (!std::isfinite(loss)) return;
    last_ = x;
    last_loss_ = loss;
    is_last_ = false;
    if (is_noisy_ || loss <= lowest_ + resolution_ * std::abs(lowest_)) take_last();
  }

  /// Takes note of two losses at one point.
  void compare(double first, double second) {
    if (std::abs(first - second) <= resolution_ * std::abs(first)) return;
    is_noisy_ = true;
    take_last();
  }

  [[nodiscard]] const at::Tensor& point() const { return x_; }
  /// NaN until a finite loss is offered.
  [[nodiscard]] double loss() const { return loss_; }
  [[nodiscard]] bool is_last() const { return is_last_; }

 private:
  void take_last() {
    x_.copy_(last_);
    loss_ = last_loss_;
    lowest_ = std::min(lowest_, loss_);
    is_last_ = true;
  }

  at::Tensor x_;
  double resolution_;
  double loss_ = std::numeric_limits<double>::quiet_NaN();
  double lowest_ = std::numeric_limits<double>::infinity();
  at::Tensor last_;
  double last_loss_ = 0;
  bool is_last_ = false;
  bool is_noisy_ = false;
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
        current_(x.detach().clone()) {
    detail::require_optimizer_memory(options, x);
  }

  MinimizeSummary run(const StoppingRule& rule) {
    evaluate();
    const Stop stop = std::isfinite(loss_) ? descend(rule, totals_) : Stop::kNotFinite;
    if (loss_lags_ && totals_.steps > 0) {
      evaluate();
      // A loss may change only now and then, as with each epoch.
      if (!best_.is_last()) best_.compare(best_.loss(), loss_at(best_.point()));
    }
    if (!std::isnan(best_.loss())) loss_ = best_.loss();
    totals_.seconds += lap();
    return {progress(), reason_for(stop)};
  }

 private:
  [[nodiscard]] MinimizeProgress progress() const {
    return {totals_.steps, totals_.evaluations, totals_.seconds, loss_};
  }

  double loss_at(const at::Tensor& x) {
    at::Tensor gradient = at::empty_like(x);
    ++totals_.evaluations;
    return objective_.value_and_gradient(x, gradient);
  }

  void evaluate() {
    loss_ = loss_at(current_);
    best_.offer(current_.clone(), loss_);
  }

  Stop review() override {
    if (status_ != Step::Status::kMoved) return status_ == Step::Status::kStalled ? Stop::kStalled : Stop::kNotFinite;
    return totals_.steps > 0 && callback_ && !callback_(progress()) ? Stop::kInterrupted : Stop::kRunning;
  }

  [[nodiscard]] double distance_to_go() const override { return loss_; }

  Step take_step() override {
    const at::Tensor measured = loss_lags_ ? current_.clone() : current_;
    const Step step = optimizer_->step(objective_, current_);
    if (loss_lags_ && totals_.steps == 0) best_.compare(loss_, step.loss);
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

MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss, const OptimizerOptions& options,
                         const StoppingRule& rule, const MinimizeCallback& callback) {
  const auto train = [&](auto objective) {
    at::Tensor x = objective.read();
    try {
      const MinimizeSummary summary = minimize(objective, x, options, rule, callback);
      objective.write(x);
      return summary;
    } catch (...) {
      objective.write(x);
      throw;
    }
  };
  return std::holds_alternative<LevenbergMarquardtOptions>(options) ? train(ModuleResiduals(module, loss))
                                                                    : train(ModuleObjective(module, loss));
}

MinimizeSummary minimize(torch::nn::Module& module, const LossClosure& loss) {
  const bool fits = detail::fits_memory(BroydenOptions{}, ModuleObjective(module, loss).read(), 0.5);
  return minimize(module, loss, fits ? OptimizerOptions(BroydenOptions{}) : LbfgsOptions{});
}

}  // namespace ansatz
