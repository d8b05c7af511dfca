// Descent along -H g with a Wolfe search, for any estimate H of the inverse Hessian.
#include <ansatz/trainers/optim/curvature.h>
#include <ansatz/trainers/optim/line_search.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace ansatz::detail {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// H took thousands of steps to learn, so it is dropped only after failing this many times in a row where the plain
// gradient did not.
constexpr int kDetoursBeforeRestart = 3;
// After this many steps with no new low of the loss or of the gradient, the slopes are noise too.
constexpr int kPatience = 30;
// Of the loss. A larger gap between the gains by values and by slopes is curvature, not noise.
constexpr double kLargestDisagreement = 1e-3;
// The noise of a loss is taken as this multiple of that median gap, which moves by this factor in a step.
constexpr double kNoisePerDisagreement = 4;
constexpr double kDisagreementStep = 1.1;
// A step below epsilon to this power, relative to x, changes only its last fifth of digits.
constexpr double kLastDigitsPower = 0.8;

class QuasiNewton final : public Optimizer {
 public:
  QuasiNewton(std::unique_ptr<Curvature> curvature, const LineSearchOptions& line_search)
      : curvature_(std::move(curvature)), line_search_(line_search) {}

  Step step(Objective& objective, at::Tensor& point) override {
    const at::Tensor x = checked_point(point, gradient_);
    int evaluations = 0;
    if (!product_.defined()) {
      gradient_ = at::empty_like(x);
      loss_ = objective.value_and_gradient(x, gradient_);
      ++evaluations;
      if (!std::isfinite(loss_) || !all_finite(gradient_)) return {Step::Status::kNotFinite, loss_, evaluations};
      product_ = curvature_->multiply(gradient_);
    }

    std::optional<Trial> trial;
    if (!curvature_->empty()) trial = search(objective, x, product_, first_newton_step(), evaluations);
    const bool detour = !trial && !curvature_->empty();
    if (!trial) trial = search(objective, x, gradient_, first_gradient_step(), evaluations);
    if (!trial) return {Step::Status::kStalled, loss_, evaluations};

    learn(x, *trial, detour);
    accept(x, *trial);
    return {Step::Status::kMoved, loss_, evaluations};
  }

  void objective_changed() override {
    product_.reset();
    lowest_loss_ = lowest_gradient_ = kInfinity;
    idle_steps_ = detours_ = 0;
    gain_ = 0;
  }

  [[nodiscard]] NamedTensors state() const override {
    NamedTensors state;
    curvature_->save(state);
    state["disagreement"] = number_entry(disagreement_);
    if (!product_.defined()) return state;
    state.insert({{"loss", number_entry(loss_)},
                  {"gain", number_entry(gain_)},
                  {"gradient", gradient_},
                  {"product", product_},
                  {"lowest_loss", number_entry(lowest_loss_)},
                  {"lowest_gradient", number_entry(lowest_gradient_)},
                  {"idle_steps", number_entry(static_cast<double>(idle_steps_))},
                  {"detours", number_entry(static_cast<double>(detours_))}});
    return state;
  }

  void restore(const NamedTensors& state, const at::Tensor& x) override {
    const StateReader reader(state, x);
    objective_changed();
    gradient_ = at::empty_like(reader.point());
    curvature_->restore(reader);
    disagreement_ = reader.number("disagreement");
    if (!reader.has("product")) return;
    loss_ = reader.number("loss");
    gain_ = reader.number("gain");
    gradient_ = reader.vector("gradient");
    lowest_loss_ = reader.number("lowest_loss");
    lowest_gradient_ = reader.number("lowest_gradient");
    idle_steps_ = reader.count("idle_steps");
    detours_ = reader.count("detours");
    product_ = reader.vector("product");
  }

 private:
  struct Trial {
    LinePoint line;
    double start_slope = 0;
    at::Tensor x;
    at::Tensor gradient;
  };

  // A move of unit length, or less if a parabola that falls by the whole loss ends sooner.
  [[nodiscard]] double first_gradient_step() const {
    const auto norm = gradient_.norm().item<double>();
    return (loss_ == 0 ? 1 : std::min(1.0, 2 * std::abs(loss_) / norm)) / norm;
  }

  // The full step, unless it promises far more than the last one gained (Nocedal and Wright, eq. 3.60). Self-scaled
  // methods run for long stretches with steps near a tenth, and would otherwise need three evaluations for each.
  [[nodiscard]] double first_newton_step() const {
    const double step = 2.02 * gain_ / inner_product(gradient_, product_);
    return step > 0 ? std::min(1.0, step) : 1;
  }

  // Searches along -uphill.
  std::optional<Trial> search(Objective& objective, const at::Tensor& x, const at::Tensor& uphill, double first_step,
                              int& evaluations) const {
    const LinePoint start{.value = loss_, .slope = -inner_product(gradient_, uphill)};
    if (!(start.slope < 0 && std::isfinite(start.slope))) return std::nullopt;
    Trial trial{.start_slope = start.slope, .gradient = at::empty_like(x)};
    const auto evaluate = [&](double step) {
      trial.x = x - step * uphill;
      trial.line = {.step = step, .value = kInfinity};
      if (all_finite(trial.x)) {
        trial.line.value = objective.value_and_gradient(trial.x, trial.gradient);
        trial.line.slope = -inner_product(trial.gradient, uphill);
        ++evaluations;
      }
      return trial.line;
    };
    const double noise = idle_steps_ < kPatience
                             ? std::max(loss_resolution(x), kNoisePerDisagreement * disagreement_) * std::abs(loss_)
                             : 0;
    const LinePoint found = wolfe_search(evaluate, start, first_step, noise, line_search_);
    if (found.step == 0) return std::nullopt;
    if (found.step != trial.line.step) evaluate(found.step);
    return trial;
  }

  // Brings H and the product H g to the trial point.
  void learn(const at::Tensor& x, const Trial& trial, bool detour) {
    Secant secant{.s = trial.x - x, .y = trial.gradient - gradient_};
    secant.curvature = inner_product(secant.y, secant.s);
    // No definite H fits y's <= 0, which a search that ran out of trials may leave. And over a step in the last digits
    // of x, y is noise that would spoil H.
    const at::Tensor weights = secant.y.abs();
    const double last_digits = std::pow(epsilon_of(x), kLastDigitsPower) * inner_product(weights, x.abs());
    if (!(secant.curvature > 0 && inner_product(weights, secant.s.abs()) > last_digits)) {
      product_ = curvature_->multiply(trial.gradient);
      return;
    }
    detours_ = detour ? detours_ + 1 : 0;
    if (detours_ >= kDetoursBeforeRestart) {
      curvature_->forget();
      product_ = gradient_;
      detours_ = 0;
    }
    if (detours_ == 0) secant.expected_curvature = -trial.line.step * inner_product(secant.s, gradient_);
    product_ = curvature_->learn(secant, product_, trial.gradient);
  }

  void accept(const at::Tensor& x, const Trial& trial) {
    x.copy_(trial.x);
    gradient_ = trial.gradient;
    // From the slopes, which rounding disturbs less than the values.
    gain_ = -trial.line.step * (trial.start_slope + trial.line.slope) / 2;
    // A sum of tiny residuals of large terms is far noisier than its own last digit. This follows the median of the gap
    // between the gain by values and the gain by slopes, which is that noise once it matters.
    const bool wider = std::abs(loss_ - trial.line.value - gain_) > disagreement_ * std::abs(loss_);
    disagreement_ = std::clamp(disagreement_ * (wider ? kDisagreementStep : 1 / kDisagreementStep), epsilon_of(x),
                               kLargestDisagreement);
    loss_ = trial.line.value;

    const double gradient_square = inner_product(gradient_, gradient_);
    idle_steps_ = loss_ < lowest_loss_ || gradient_square < lowest_gradient_ ? 0 : idle_steps_ + 1;
    lowest_loss_ = std::min(lowest_loss_, loss_);
    lowest_gradient_ = std::min(lowest_gradient_, gradient_square);
  }

  std::unique_ptr<Curvature> curvature_;
  LineSearchOptions line_search_;
  double loss_ = 0;
  double disagreement_ = 0;  // Relative to the loss.
  double gain_ = 0;          // Of the last step.
  at::Tensor gradient_;
  at::Tensor product_;  // H g. Undefined while the loss and the gradient are out of date.
  double lowest_loss_ = kInfinity;
  double lowest_gradient_ = kInfinity;
  std::int64_t idle_steps_ = 0;
  std::int64_t detours_ = 0;
};

}  // namespace

std::unique_ptr<Optimizer> make_method(const LbfgsOptions& options) {
  return std::make_unique<QuasiNewton>(make_curvature(options), options.line_search);
}

std::unique_ptr<Optimizer> make_method(const BroydenOptions& options) {
  return std::make_unique<QuasiNewton>(make_curvature(options), options.line_search);
}

}  // namespace ansatz::detail
