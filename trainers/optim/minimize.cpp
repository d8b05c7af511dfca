#include <ansatz/core/error.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <torch/autograd.h>
#include <torch/nn/module.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace ansatz {
namespace detail {

at::Tensor flatten(const std::vector<at::Tensor>& parameters) {
  if (parameters.empty()) return at::empty({0}, at::kDouble);
  std::vector<at::Tensor> pieces;
  pieces.reserve(parameters.size());
  for (const at::Tensor& parameter : parameters) {
    if (parameter.dtype() != parameters[0].dtype() || parameter.device() != parameters[0].device()) {
      throw InputError(fmt::format("the parameters mix {} and {}, but must share one device and dtype",
                                   parameters[0].toString(), parameter.toString()));
    }
    pieces.push_back(parameter.detach().reshape(-1));
  }
  return at::cat(pieces);
}

at::Tensor flat_gradient(const at::Tensor& loss, const std::vector<at::Tensor>& parameters) {
  std::vector<at::Tensor> pieces = torch::autograd::grad({loss}, parameters, {}, /*retain_graph=*/false,
                                                         /*create_graph=*/false, /*allow_unused=*/true);
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    pieces[k] = pieces[k].defined() ? pieces[k].to_dense() : at::zeros_like(parameters[k]);
  }
  return flatten(pieces);
}

void unflatten_into(const at::Tensor& flat, const std::vector<at::Tensor>& parameters) {
  std::int64_t total = 0;
  for (const at::Tensor& parameter : parameters) total += parameter.numel();
  if (flat.dim() != 1 || flat.numel() != total) {
    throw InputError(fmt::format("a tensor of shape {} cannot fill {} parameters", c10::str(flat.sizes()), total));
  }
  const at::NoGradGuard no_grad;
  std::int64_t offset = 0;
  for (const at::Tensor& parameter : parameters) {
    parameter.copy_(flat.narrow(0, offset, parameter.numel()).view(parameter.sizes()));
    offset += parameter.numel();
  }
}

std::vector<WeightMatrix> matrices_among(const std::vector<at::Tensor>& parameters) {
  std::vector<WeightMatrix> matrices;
  std::int64_t offset = 0;
  for (const at::Tensor& parameter : parameters) {
    const at::Tensor squeezed = parameter.detach().squeeze();
    if (squeezed.dim() >= 2 && squeezed.numel() > 0)
      matrices.push_back({offset, squeezed.size(0), squeezed.numel() / squeezed.size(0)});
    offset += parameter.numel();
  }
  return matrices;
}

}  // namespace detail

namespace {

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

std::optional<Reason> limit_reached(const StoppingRule& rule, const MinimizeProgress& progress) {
  if (progress.loss <= rule.tolerance) return Reason::kTolerance;
  if (progress.steps >= rule.steps) return Reason::kSteps;
  if (progress.seconds >= rule.seconds) return Reason::kSeconds;
  return std::nullopt;
}

}  // namespace

MinimizeSummary minimize(Objective& objective, at::Tensor& x, const OptimizerOptions& options, const StoppingRule& rule,
                         const MinimizeCallback& callback) {
  validate(rule);
  const std::unique_ptr<Optimizer> optimizer = make_optimizer(options);
  const bool loss_lags = std::holds_alternative<AdamOptions>(options);
  const auto start = std::chrono::steady_clock::now();
  const auto elapsed = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(); };

  BestPoint best(detail::checked_point(x));
  at::Tensor current = x.detach().clone();
  MinimizeProgress progress;
  const auto evaluate = [&] {
    at::Tensor gradient = at::empty_like(current);
    progress.loss = objective.value_and_gradient(current, gradient);
    ++progress.evaluations;
    best.offer(current, progress.loss);
  };

  evaluate();
  std::optional<Reason> reason = std::isfinite(progress.loss) ? limit_reached(rule, progress) : Reason::kNotFinite;
  while (!reason) {
    const at::Tensor measured = loss_lags ? current.clone() : current;
    const Step step = optimizer->step(objective, current);
    best.offer(measured, step.loss);
    progress.evaluations += step.evaluations;
    if (step.status != Step::Status::kMoved) {
      reason = step.status == Step::Status::kStalled ? Reason::kStalled : Reason::kNotFinite;
      break;
    }
    ++progress.steps;
    progress.loss = step.loss;
    progress.seconds = elapsed();
    reason = callback && !callback(progress) ? Reason::kCancelled : limit_reached(rule, progress);
  }
  if (loss_lags && progress.steps > 0) evaluate();
  if (!std::isnan(best.loss())) progress.loss = best.loss();
  progress.seconds = elapsed();
  return {progress, *reason};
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
