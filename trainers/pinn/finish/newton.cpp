#include <ansatz/trainers/pinn/finish/newton.h>

#include <ansatz/core/damping.h>
#include <ansatz/core/random.h>

#include <cmath>

namespace ansatz::detail {
namespace {

constexpr DampingPace kNewtonPace{.trials = 10, .growth = 4, .escalation = 2, .easing = 10, .nudge = 2};
constexpr int kNewtonCorrections = 3;
// The least damping keeps the rounding of the gradient from moving x along a free direction. That rounding is in
// proportion to the residual, except in an energy.
constexpr double kDampingPerResidual = 1e-11;
constexpr double kLeastEnergyDamping = 1e-10;
// Damping is dropped once it is this small beside the curvature along the step; and starts here if that is negative.
constexpr double kIdleDamping = 1e-3;
constexpr double kFirstDamping = 1e-4;
// A step is final if it is this much shorter than the residual, which the mesh causes, or at rounding.
constexpr double kStepPerResidual = 1e-5;
constexpr double kStepRounding = 1e-15;
// So short a step is in the linear range, and is taken even if rounding hides its gain.
constexpr double kShortStep = 1e-7;
constexpr double kShortEnergyStep = 1e-5;
// A step that removes less of the loss is slow. An undamped one then ends a rough solve, and several damped ones any.
constexpr double kSlowGain = 0.05;
constexpr int kMostSlowSteps = 6;

class Newton {
 public:
  Newton(MeshSystem& system, DampedSolver& solver, Vector<double>& x)
      : system_(system), solver_(solver), x_(x), is_energy_(system.problem().has_energy()) {}

  NewtonResult run(bool thorough, int most_steps, const std::function<void(double)>& on_step) && {
    result_.rows = system_.linearize(x_);
    solver_.age();
    double previous = std::numeric_limits<double>::infinity();
    for (int slow = 0; result_.steps < most_steps && slow < kMostSlowSteps;) {
      const double loss = system_.loss(result_.rows);
      if (!std::isfinite(loss)) break;
      on_step(loss);
      const std::optional<Trial> step = find_step(loss);
      if (!step) break;
      x_ += step->move;
      ++result_.steps;
      result_.rows = system_.linearize(x_);
      solver_.age();
      system_.update_multipliers(result_.rows);
      const bool is_slow = !is_energy_ && step->loss > (1 - kSlowGain) * loss;
      slow = is_slow ? slow + 1 : 0;
      if (!step->is_newtons) {
        previous = std::numeric_limits<double>::infinity();
        continue;
      }
      const double length = system_.norm(step->move);
      const double contraction = std::isinf(previous) ? 1 : std::min(length / previous, 1.0);
      previous = length;
      result_.remaining = contraction * length;
      const double enough =
          is_energy_ ? kStepRounding : std::max(kStepRounding, kStepPerResidual * system_.residual(result_.rows));
      // Beside an energy, the second step undoes what the first did without multipliers.
      const bool is_noise = length <= kShortStep && contraction > 0.5 && result_.steps > (is_energy_ ? 2 : 1);
      if (result_.remaining <= enough || is_noise || (is_slow && !thorough)) break;
    }
    return std::move(result_);
  }

 private:
  struct Trial {
    Vector<double> move;
    double loss;
    /// Neither damped nor shortened.
    bool is_newtons = false;
  };

  std::optional<Trial> find_step(double loss) {
    const Vector<double> gradient = system_.pull(result_.rows);
    const double least =
        is_energy_ ? kLeastEnergyDamping : kLeastDamping + kDampingPerResidual * system_.residual(result_.rows);
    do {
      const bool is_undamped = damping_.value() <= least;
      const double mu = std::max(damping_.value(), least);
      const std::optional<Vector<double>> step = solver_.solve(-gradient, mu);
      if (!step) {
        result_.remaining = std::numeric_limits<double>::infinity();
        damping_.raise_to(kFirstDamping);
        continue;
      }
      const double length = system_.norm(*step);
      if (is_undamped) result_.remaining = length;
      if (!(length > 0)) return std::nullopt;
      const double curvature = -gradient.dot(*step) / (length * length);
      const double promised = (curvature + mu) * length * length;
      Trial trial = follow(*step, mu, loss, promised);
      const bool is_short = length <= (is_energy_ ? kShortEnergyStep : kShortStep) && std::isfinite(trial.loss);
      if (trial.loss < loss || (is_short && is_undamped)) {
        damping_.accept(loss - trial.loss, promised, !trial.is_newtons);
        if (damping_.value() < kIdleDamping * curvature) damping_.reset(0);
        trial.is_newtons = is_undamped && (trial.is_newtons || is_short);
        return trial;
      }
      if (is_short) break;
      damping_.raise_to(curvature / kNewtonPace.growth);
    } while (damping_.reject());
    return std::nullopt;
  }

  // The best of the step, its corrections and its fractions.
  Trial follow(const Vector<double>& step, double mu, double loss, double promised) {
    TermRows rows = system_.rows(x_ + step);
    Trial best{step, system_.loss(rows), true};
    const auto consider = [&](const Vector<double>& move, bool is_newtons) {
      rows = system_.rows(x_ + move);
      const double own = system_.loss(rows);
      if (own < best.loss || !std::isfinite(best.loss)) best = {move, own, is_newtons};
    };
    if (system_.problem().is_linear() || system_.norm(step) <= (is_energy_ ? kShortEnergyStep : kShortStep))
      return best;
    Vector<double> move = step;
    for (int k = 0; k < kNewtonCorrections && !Damping::is_good(loss - best.loss, promised); ++k) {
      const Vector<double> correction =
          solver_.approximate(system_.pull(rows) + mu * system_.masses().cwiseProduct(move));
      if (!(system_.norm(correction) < system_.norm(step))) break;
      consider(move -= correction, true);
    }
    for (const double fraction : {0.5, 0.25}) {
      if (!(best.loss < loss)) consider(fraction * step, false);
    }
    return best;
  }

  MeshSystem& system_;
  DampedSolver& solver_;
  Vector<double>& x_;
  bool is_energy_;
  Damping damping_{kNewtonPace, 0};
  NewtonResult result_;
};

}  // namespace

NewtonResult minimize(MeshSystem& system, DampedSolver& solver, Vector<double>& x, bool thorough, int most_steps,
                      const std::function<void(double)>& on_step) {
  return Newton(system, solver, x).run(thorough, most_steps, on_step);
}

double rounding_residual(const MeshSystem& system, const Vector<double>& x) {
  RandomStream random(0, "rounding");
  Vector<double> change = std::numeric_limits<double>::epsilon() * x;
  for (double& entry : change) entry *= random.uniform(-1, 1);
  return std::sqrt(std::abs(change.dot(system.pull(system.push(change)))));
}

}  // namespace ansatz::detail
