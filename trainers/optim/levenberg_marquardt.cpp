// Levenberg-Marquardt with geodesic acceleration. The damped step v = -(J'J + mu I)^-1 J'r is bent by
//   d <- d - (J'J + mu I)^-1 (J' r(x + d) + mu d),   starting from d = v.
// Since r(x + v) = r + J v + r_vv / 2 + ..., the first correction is half of Transtrum and Sethna's acceleration, with
// r_vv differenced over the whole step: no small spacing magnifies the rounding of r. Further corrections follow the
// valley to higher order and refine the linear solve, each for the price of a residual and a pullback.
#include <ansatz/core/damping.h>
#include <ansatz/core/error.h>
#include <ansatz/trainers/optim/linearization.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
// Each trial costs a factorisation, so the damping moves little at first, and ever faster while trials fail.
constexpr DampingPace kPace{.trials = 12, .growth = 2, .escalation = 2, .easing = 3, .nudge = 1.4};
// Corrections converge only linearly; one that needs more is better served by a shorter step.
constexpr int kCorrections = 10;
// A correction longer than this share of the step means that the expansion along the step has broken down.
constexpr double kLongestCorrection = 0.75;
// Corrections have diverged at this multiple of the straight step's loss, and have settled once they change the loss by
// less than this share of the promised gain.
constexpr double kDivergedLoss = 10;
constexpr double kSettledChange = 0.01;
// A step that gains less than this share of the loss may be fitting rounding errors.
constexpr double kRealGain = 0.01;

class LevenbergMarquardt final : public Optimizer {
 public:
  explicit LevenbergMarquardt(const LevenbergMarquardtOptions& options) : options_(options) {}

  Step step(Objective& objective, at::Tensor& point) override {
    auto* problem = dynamic_cast<LeastSquares*>(&objective);
    if (problem == nullptr) {
      throw InputError("Levenberg-Marquardt needs a sum of squares; use SSBroyden, L-BFGS or Adam for other losses");
    }
    const at::Tensor x = checked_point(point);
    int evaluations = 0;
    if (!std::isfinite(loss_)) loss_ = evaluate(*problem, x, evaluations).loss;
    if (!std::isfinite(loss_)) return {Step::Status::kNotFinite, loss_, evaluations};

    std::unique_ptr<Linearization> model = Linearization::of(*problem, x, preferred_form(x));
    ++evaluations;
    const at::Tensor diagonal = model->diagonal();
    const auto trace = diagonal.sum().item<double>();
    if (!std::isfinite(trace)) return {Step::Status::kNotFinite, loss_, evaluations};
    if (trace == 0 || loss_ == 0) return {Step::Status::kStalled, loss_, evaluations};
    trace_ = trace;
    if (damping_.value() == 0) {
      useful_damping_ = options_.damping * diagonal.max().item<double>();
      damping_.reset(useful_damping_);
    }
    const double epsilon = epsilon_of(x);
    damping_.reset(std::max(damping_.value(), epsilon * epsilon * trace));  // Any less is lost in the rounding of J.

    do {
      std::unique_ptr<DampedFactor> factor = model->factor(damping_.value());
      if (!factor && options_.solver == Solver::kAutomatic) {
        model = Linearization::of(*problem, x, Form::kQr);
        ++evaluations;
        factor = model->factor(damping_.value());
      }
      if (!factor) continue;
      const at::Tensor velocity = factor->step();
      const double promised = factor->descent(velocity) + damping_.value() * inner_product(velocity, velocity);
      const Trial trial = follow(*problem, x, *factor, velocity, promised, evaluations);
      if (trial.loss < loss_) {
        accept(x, trial, promised);
        return {Step::Status::kMoved, loss_, evaluations};
      }
      if (promised < epsilon * loss_) break;
    } while (damping_.reject());
    damping_.reset(useful_damping_);
    return {Step::Status::kStalled, loss_, evaluations};
  }

  void objective_changed() override { loss_ = kUnknown; }

  [[nodiscard]] NamedTensors state() const override {
    return {{"loss", number_entry(loss_)},
            {"damping", number_entry(damping_.value())},
            {"useful_damping", number_entry(useful_damping_)},
            {"trace", number_entry(trace_)}};
  }

  void restore(const NamedTensors& state, const at::Tensor& x) override {
    const StateReader reader(state, x);
    damping_.reset(reader.number("damping"));
    useful_damping_ = reader.number("useful_damping");
    trace_ = reader.number("trace");
    loss_ = reader.number("loss");
  }

 private:
  using Form = Linearization::Form;
  using Solver = LevenbergMarquardtOptions::Solver;

  struct Trial {
    at::Tensor x;
    at::Tensor residuals;
    double loss = std::numeric_limits<double>::infinity();
    int corrections = 0;
  };

  static Trial evaluate(LeastSquares& problem, const at::Tensor& x, int& evaluations) {
    if (!all_finite(x)) return {};
    ++evaluations;
    const at::Tensor residuals = problem.residuals(x);
    return {x, residuals, inner_product(residuals, residuals)};
  }

  [[nodiscard]] Form preferred_form(const at::Tensor& x) const {
    if (options_.solver != Solver::kAutomatic) return options_.solver == Solver::kQr ? Form::kQr : Form::kNormal;
    return damping_.value() < epsilon_of(x) * trace_ ? Form::kQr : Form::kNormal;
  }

  // The lowest point among the straight step and its corrections, whose losses need not fall one by one.
  Trial follow(LeastSquares& problem, const at::Tensor& x, const DampedFactor& factor, const at::Tensor& velocity,
               double promised, int& evaluations) const {
    const Trial straight = evaluate(problem, x + velocity, evaluations);
    Trial best = straight;
    if (!options_.geodesic || !std::isfinite(straight.loss)) return best;
    const double longest = kLongestCorrection * velocity.norm().item<double>();
    at::Tensor move = velocity;
    Trial latest = straight;
    for (int count = 1; count <= kCorrections && !Damping::is_good(loss_ - best.loss, promised); ++count) {
      const at::Tensor correction = factor.solve(problem.pullback(x, latest.residuals) + damping_.value() * move);
      ++evaluations;
      if (!(correction.norm().item<double>() < longest)) break;
      move = move - correction;
      const double before = latest.loss;
      latest = evaluate(problem, x + move, evaluations);
      latest.corrections = count;
      if (latest.loss < best.loss) best = latest;
      const bool diverged = !(latest.loss < kDivergedLoss * straight.loss);
      if (diverged || std::abs(latest.loss - before) < kSettledChange * promised) break;
    }
    return best;
  }

  void accept(const at::Tensor& x, const Trial& trial, double promised) {
    const double gain = loss_ - trial.loss;
    if (gain > kRealGain * loss_) useful_damping_ = damping_.value();
    damping_.accept(gain, promised, /*laboured=*/2 * trial.corrections > kCorrections);
    x.copy_(trial.x);
    loss_ = trial.loss;
  }

  LevenbergMarquardtOptions options_;
  double loss_ = kUnknown;
  Damping damping_{kPace, 0};  // Zero before the first step.
  double useful_damping_ = 0;  // Its value at the last real gain, before any steps through noise drove it up.
  double trace_ = 0;           // Of the latest J'J, whose rounding error is about epsilon times this.
};

}  // namespace

std::unique_ptr<Optimizer> make_method(const LevenbergMarquardtOptions& options) {
  return std::make_unique<LevenbergMarquardt>(options);
}

}  // namespace ansatz::detail
