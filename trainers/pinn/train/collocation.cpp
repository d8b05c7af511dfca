#include <ansatz/trainers/pinn/train/collocation.h>

#include <ansatz/trainers/pinn/evaluate/faults.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// The judge has more points than the model was trained on, so that it sees between them.
constexpr std::int64_t kValidationPerTraining = 2;
constexpr std::int64_t kLeastEnergyValidation = 4000;
// A fresh loss so many times the training loss calls for more points, unless it fell by the second factor in a round.
constexpr double kOverfitLossRatio = 10;
constexpr double kFastFall = 100;
// An energy's error of quadrature may be this share of a round's gain. The gain counts as at most this share of the
// energy, since the first is infinite, and an error within rounding never counts.
constexpr double kErrorPerGain = 0.1;
constexpr double kLargestGain = 0.01;
constexpr double kQuadratureRounding = 1e-13;

}  // namespace

Collocation::Collocation(const PinnExperiment& experiment)
    : experiment_(experiment), energy_(has_energy(experiment.terms)) {
  state_.count = experiment.sampling.points;
  state_.previous_fresh_loss = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < experiment.terms.size(); ++i) {
    const Term& term = experiment.terms[i];
    RandomStream random = stream("training", i, 0);
    const std::int64_t count = has_multipliers(i) ? experiment.sampling.max_points : state_.count;
    TermPoints& points = state_.training.emplace_back(draw_points(term, experiment.sampling, count, random));
    if (has_multipliers(i))
      points.columns.insert(points.columns.end(), term.residuals.size(), std::vector<double>(points.weights.size()));
  }
}

RandomStream Collocation::stream(const char* purpose, std::size_t term, std::int64_t index) const {
  return RandomStream(experiment_.seed, fmt::format("{} points of term {}", purpose, term), index);
}

Program Collocation::residuals_of(std::size_t term) const {
  std::vector<Expr> values;
  for (const Residual& r : experiment_.terms[term].residuals)
    values.push_back(term == 0 ? apply(Op::kSqrt, r.weight) * r.value : r.value);
  return Program(experiment_.model->ansatz(), values, experiment_.terms[term].data_variables);
}

std::vector<Columns> Collocation::network_inputs(std::span<const double> x, bool kans_only) const {
  Ansatz& ansatz = experiment_.model->ansatz();
  std::vector<Columns> inputs(ansatz.networks().size());
  for (std::size_t i = 0; i < experiment_.terms.size(); ++i) {
    const Term& term = experiment_.terms[i];
    std::vector<Expr> values(term.residuals.size());
    std::ranges::transform(term.residuals, values.begin(), &Residual::value);
    for (const Expr e : nodes_below(values)) {
      if (e->op != Op::kCall || e->index < 0 || (kans_only && ansatz.networks()[e->index].kan() == nullptr)) continue;
      const Program arguments(ansatz, e->operands, term.data_variables);
      append(inputs[e->index], experiment_.model->evaluate(arguments, x, own_columns(i, state_.training[i])));
    }
  }
  return inputs;
}

// An energy's judge must be hard to fool from the start, since a model that has fooled it cannot be trained back.
std::int64_t Collocation::validation_count() const {
  return energy_ ? std::max(kLeastEnergyValidation, kValidationPerTraining * experiment_.sampling.max_points)
                 : kValidationPerTraining * state_.count;
}

std::vector<TermPoints> Collocation::validation() const {
  std::vector<TermPoints> points;
  for (std::size_t i = 0; i < experiment_.terms.size(); ++i) {
    RandomStream random = stream("validation", i, validation_count());
    points.push_back(has_multipliers(i)
                         ? state_.training[i]
                         : draw_points(experiment_.terms[i], experiment_.sampling, validation_count(), random));
  }
  return points;
}

bool Collocation::overfits(double training_loss, double fresh_loss) const {
  // While the fresh loss still falls fast, a gap does no harm, and more points would only slow each step.
  if (!energy_)
    return fresh_loss > kOverfitLossRatio * training_loss && fresh_loss > state_.previous_fresh_loss / kFastFall;
  // The quadrature is too coarse once its error rivals what a round of training gains.
  const double error = std::abs(fresh_loss - training_loss);
  const double gain = std::min(state_.previous_fresh_loss - fresh_loss, kLargestGain * std::abs(fresh_loss));
  return !std::isfinite(error) || error > std::max(kQuadratureRounding * std::abs(fresh_loss), kErrorPerGain * gain);
}

Columns Collocation::own_columns(std::size_t term, const TermPoints& points) const {
  const auto shifts = has_multipliers(term) ? std::ssize(experiment_.terms[term].residuals) : 0;
  return {points.columns.begin(), points.columns.end() - shifts};
}

bool Collocation::advance(std::span<const double> x, double training_loss, double fresh_loss) {
  const Sampling& sampling = experiment_.sampling;
  const PinnModel& model = *experiment_.model;
  const std::int64_t previous_count = validation_count();
  if (overfits(training_loss, fresh_loss)) state_.count = std::min(2 * state_.count, sampling.max_points);
  state_.previous_fresh_loss = fresh_loss;
  ++state_.round;

  const auto residual_size = [&](const Columns& candidates) {
    std::vector<double> sum(candidates[0].size());
    for (const std::vector<double>& residual : model.evaluate(residuals_of(0), x, candidates)) {
      for (std::size_t p = 0; p < sum.size(); ++p) sum[p] += residual[p] * residual[p];
    }
    return sum;
  };
  for (std::size_t i = 0; i < experiment_.terms.size(); ++i) {
    TermPoints& points = state_.training[i];
    RandomStream random = stream("training", i, state_.round);
    if (has_multipliers(i)) {
      const Columns residuals = model.evaluate(residuals_of(i), x, own_columns(i, points));
      auto shift = points.columns.end() - std::ssize(residuals);
      for (const std::vector<double>& residual : residuals) {
        std::ranges::transform(*shift, residual, shift->begin(), std::plus());
        ++shift;
      }
    } else if (i == 0 && sampling.type == Sampling::Type::kAdaptive) {
      points = draw_adaptively(experiment_.terms[i], sampling, state_.count, points.columns, residual_size, random);
    } else {
      points = draw_points(experiment_.terms[i], sampling, state_.count, random);
    }
  }
  return validation_count() != previous_count || (energy_ && experiment_.terms.size() > 1);
}

void Collocation::require_finite_on(const std::vector<TermPoints>& points, std::span<const double> x) const {
  for (std::size_t i = 0; i < points.size(); ++i) {
    require_finite(experiment_.terms[i], own_columns(i, points[i]), *experiment_.model, x);
  }
}

}  // namespace ansatz::detail
