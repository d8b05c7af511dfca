#include <ansatz/trainers/operator/loss.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Keeps the root's slope finite where a prediction is exact. It is a normal number in float32 too.
constexpr double kLeastSquaredError = 1e-36;

// [sample, channel]
at::Tensor squared_norms(const at::Tensor& values, bool with_slopes, const std::vector<Continuation>& continuations) {
  at::Tensor squares = values * values;
  for (std::int64_t axis = 1; with_slopes && axis <= std::ssize(continuations); ++axis) {
    const auto size = static_cast<double>(values.size(axis));
    const at::Tensor slopes = continuations[axis - 1].is_periodic()
                                  ? (values.roll(-1, axis) - values.roll(1, axis)) * (size / 2)
                                  : at::gradient(values, at::Scalar(1 / (size - 1)), axis)[0];
    squares = at::addcmul(squares, slopes, slopes);
  }
  return squares.flatten(1, -2).mean(1);
}

}  // namespace

at::Tensor relative_errors(const at::Tensor& predicted, const at::Tensor& targets, DataLoss norm,
                           const std::vector<Continuation>& continuations) {
  const at::Tensor errors = squared_norms(predicted - targets, norm == DataLoss::kH1, continuations);
  const at::Tensor sizes = squared_norms(targets, norm == DataLoss::kH1, continuations);
  // A target that is zero everywhere has its absolute error counted.
  const at::Tensor ratios = errors / sizes.masked_fill(sizes == 0, 1);
  return (norm == DataLoss::kSquaredL2 ? ratios : ratios.clamp_min(kLeastSquaredError).sqrt()).mean(1);
}

OperatorLoss::OperatorLoss(const OperatorExperiment& experiment, const std::vector<std::int64_t>& grid,
                           GridPoints points)
    : experiment_(experiment) {
  for (const Term& term : experiment.terms) {
    std::vector<Expr> residuals(term.residuals.size());
    std::ranges::transform(term.residuals, residuals.begin(),
                           [](const Residual& r) { return apply(Op::kSqrt, r.weight) * r.value; });
    weighted_residuals_.emplace_back(experiment.model, term.box, residuals, grid, points);
  }
}

at::Tensor OperatorLoss::of(const OperatorSamples& samples) const {
  const OperatorModel& model = experiment_.model;
  at::Tensor losses = samples.targets.defined()
                          ? relative_errors(model.forward(samples.inputs, samples.scales), samples.targets,
                                            experiment_.loss, model.spec().continuations)
                          : at::zeros_like(samples.scales);
  if (weighted_residuals_.empty()) return losses;
  const at::Tensor features = model.network().features(samples.inputs, samples.scales);
  for (const TermValues& term : weighted_residuals_) {
    const at::Tensor residuals = term.of(samples, features);
    losses = losses + (residuals * residuals).mean(1).sum(0);
  }
  return losses;
}

at::Tensor OperatorLoss::on_window(const OperatorSamples& samples, const at::Tensor& reference, double side,
                                   const std::function<double()>& offset) const {
  const std::vector<int>& sides = experiment_.data->traced_sides;
  at::Tensor inputs = samples.inputs.slice(-1, 0, -std::ssize(sides) * reference.size(-1));
  at::Tensor window = reference;
  double volume = 1;
  const std::vector<std::int64_t> grid = samples.grid();
  for (std::int64_t axis = 1; axis <= std::ssize(grid); ++axis) {
    const auto whole = static_cast<double>(grid[axis - 1] - 1);
    const double intervals = std::ceil(side * whole);
    const std::int64_t first = std::llround(offset() * (whole - intervals));
    inputs = inputs.narrow(axis, first, std::llround(intervals) + 1);
    window = window.narrow(axis, first, std::llround(intervals) + 1);
    volume *= intervals / whole;
  }
  const at::Tensor scales = samples.scales * std::pow(volume, 1.0 / static_cast<double>(grid.size()));
  return relative_errors(experiment_.model.forward(with_traces(inputs, window.detach(), sides), scales), window,
                         DataLoss::kL2, experiment_.model.spec().continuations);
}

at::Tensor OperatorLoss::on_sub_domains(const OperatorSamples& samples, RandomStream& random) const {
  const auto once = [&] {
    const double side = random.uniform(experiment_.consistency.smallest, 1);
    return on_window(samples, samples.targets, side, [&] { return random.uniform(); });
  };
  const at::Tensor first = once();
  return (first + once()) / 2;
}

at::Tensor OperatorLoss::on_super_domain(const OperatorSamples& samples) const {
  return on_window(samples, experiment_.model.forward(samples.inputs, samples.scales), 0.5, [] { return 0.5; });
}

}  // namespace ansatz::detail
