// A saved state is the archive of "ansatz_optimizer", the format's version; "method"; "options", in the order of
// each_option; "shapes", of the parameters that move; "rates", one for each group; "loss"; and "state", the dictionary
// of Optimizer::state.
#include <ansatz/trainers/torch_optimizer.h>

#include <ansatz/core/error.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <ATen/OpMathType.h>
#include <fmt/format.h>
#include <torch/serialize/archive.h>

#include <algorithm>
#include <utility>

namespace ansatz {
namespace {

constexpr std::int64_t kStateVersion = 1;

double rate_of(const OptimizerOptions& options) {
  const auto* adam = std::get_if<AdamOptions>(&options);
  return adam != nullptr ? adam->rate : 1;
}

std::string method_name(const OptimizerOptions& options) {
  if (const auto* adam = std::get_if<AdamOptions>(&options))
    return adam->basis == AdamOptions::Basis::kCoordinates ? "Adam" : "SOAP";
  if (std::holds_alternative<LbfgsOptions>(options)) return "L-BFGS";
  return std::holds_alternative<BroydenOptions>(options) ? "Broyden" : "Levenberg-Marquardt";
}

template <class Visit>
void each_option(OptimizerOptions& options, const Visit& visit) {
  const auto each = [&](auto&... members) { (visit(members), ...); };
  const auto of_search = [&](LineSearchOptions& o) { each(o.decrease, o.curvature, o.evaluations); };
  if (auto* o = std::get_if<AdamOptions>(&options)) {
    each(o->rate, o->beta1, o->beta2, o->epsilon, o->weight_decay, o->schedule, o->warmup, o->horizon, o->final_factor,
         o->basis, o->refresh);
  } else if (auto* lbfgs = std::get_if<LbfgsOptions>(&options)) {
    each(lbfgs->history);
    of_search(lbfgs->line_search);
  } else if (auto* broyden = std::get_if<BroydenOptions>(&options)) {
    each(broyden->update, broyden->initial_scaling);
    of_search(broyden->line_search);
  } else {
    auto& squares = std::get<LevenbergMarquardtOptions>(options);
    each(squares.solver, squares.damping, squares.geodesic);
  }
}

std::string shapes_of(const std::vector<at::Tensor>& parameters) {
  std::string shapes;
  for (const at::Tensor& parameter : parameters) shapes += c10::str(parameter.sizes());
  return shapes;
}

// The gradient is what backward() leaves in the parameters.
class BackwardObjective final : public Objective {
 public:
  BackwardObjective(const std::vector<at::Tensor>& parameters, std::vector<double> rates, const LossClosure& closure)
      : parameters_(parameters), rates_(std::move(rates)), closure_(closure) {}

  /// Undefined without a closure.
  [[nodiscard]] const at::Tensor& first_loss() const { return first_loss_; }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const double loss = closure_ ? run_closure(x) : 0;
    std::vector<at::Tensor> gradients(parameters_.size());
    std::vector<double> rates = rates_;
    for (std::size_t k = 0; k < gradients.size(); ++k) {
      gradients[k] = parameters_[k].grad();
      if (!gradients[k].defined()) rates[k] = 0;
    }
    gradient.copy_(detail::flatten_as(gradients, parameters_, x.options()));
    factors_ = detail::spread_over(rates, parameters_, x.options());
    return loss;
  }

  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override {
    return detail::matrices_among(parameters_);
  }
  [[nodiscard]] at::Tensor rate_factors() const override { return factors_; }

 private:
  double run_closure(const at::Tensor& x) {
    detail::unflatten_into(x, parameters_);
    for (const at::Tensor& parameter : parameters_) parameter.mutable_grad().reset();
    const at::AutoGradMode record(true);
    const at::Tensor loss = closure_();
    if (!loss.defined() || loss.numel() != 1) throw InputError("the closure must return the loss, as one number");
    const auto has_gradient = [](const at::Tensor& parameter) { return parameter.grad().defined(); };
    if (loss.requires_grad() && std::ranges::none_of(parameters_, has_gradient)) loss.backward();
    if (std::ranges::none_of(parameters_, has_gradient))
      throw InputError("the closure's loss uses none of the optimiser's parameters");
    if (!first_loss_.defined()) first_loss_ = loss.detach();
    return loss.item<double>();
  }

  const std::vector<at::Tensor>& parameters_;
  std::vector<double> rates_;
  const LossClosure& closure_;
  at::Tensor first_loss_;
  at::Tensor factors_;
};

}  // namespace

TorchOptimizer::TorchOptimizer(std::vector<at::Tensor> parameters, const ansatz::OptimizerOptions& options)
    : TorchOptimizer({torch::optim::OptimizerParamGroup(std::move(parameters))}, options) {}

TorchOptimizer::TorchOptimizer(const std::vector<torch::optim::OptimizerParamGroup>& groups,
                               const ansatz::OptimizerOptions& options)
    : Optimizer(groups, std::make_unique<GroupOptions>(rate_of(options))),
      options_(options),
      method_(make_optimizer(options)) {}

at::Tensor TorchOptimizer::gather() {
  std::vector<at::Tensor> all;
  for (const auto& group : param_groups_) all.insert(all.end(), group.params().begin(), group.params().end());
  const std::vector<at::Tensor> moving = detail::trainable_among(all);
  at::ScalarType type = at::kFloat;
  for (const at::Tensor& parameter : moving) type = c10::promoteTypes(type, parameter.scalar_type());
  at::Tensor x = detail::flatten_as(moving, moving, moving[0].options().dtype(type));
  if (!std::ranges::equal(moving, moving_, &at::Tensor::is_same)) {
    detail::require_optimizer_memory(options_, x);
    method_ = make_optimizer(options_);
    moving_ = moving;
  }
  return x;
}

std::vector<double> TorchOptimizer::relative_rates() const {
  std::map<const c10::TensorImpl*, double> by_parameter;
  for (const auto& group : param_groups_) {
    if (dynamic_cast<const GroupOptions*>(&group.options()) == nullptr)
      throw InputError("a group has only a rate of its own, so its options must be TorchOptimizer::GroupOptions");
    for (const at::Tensor& parameter : group.params())
      by_parameter[parameter.unsafeGetTensorImpl()] = group.options().get_lr() / rate_of(options_);
  }
  std::vector<double> rates(moving_.size());
  for (std::size_t k = 0; k < rates.size(); ++k) rates[k] = by_parameter[moving_[k].unsafeGetTensorImpl()];
  return rates;
}

at::Tensor TorchOptimizer::step_by_gradients(const LossClosure& closure, at::Tensor& x) {
  BackwardObjective objective(moving_, relative_rates(), closure);
  if (!std::holds_alternative<AdamOptions>(options_)) {
    at::Tensor gradient = at::empty_like(x);
    if (objective.value_and_gradient(x, gradient) != loss_) method_->objective_changed();
  }
  const Step step = method_->step(objective, x);
  status_ = step.status;
  loss_ = step.loss;
  return objective.first_loss();
}

at::Tensor TorchOptimizer::step_by_residuals(const LossClosure& closure, at::Tensor& x) {
  ModuleResiduals objective(moving_, closure);
  // This evaluation also checks that the residuals use the parameters.
  at::Tensor gradient = at::empty_like(x);
  const double loss = objective.value_and_gradient(x, gradient);
  method_->objective_changed();
  status_ = method_->step(objective, x).status;
  return at::scalar_tensor(loss, x.options());
}

at::Tensor TorchOptimizer::step(LossClosure closure) {
  if (!closure && !std::holds_alternative<AdamOptions>(options_))
    throw InputError(method_name(options_) + " evaluates the loss several times in a step, so `step` needs a closure");
  at::Tensor x = gather();
  try {
    const bool by_residuals = std::holds_alternative<LevenbergMarquardtOptions>(options_);
    at::Tensor loss = by_residuals ? step_by_residuals(closure, x) : step_by_gradients(closure, x);
    detail::unflatten_into(x, moving_);
    return loss;
  } catch (...) {
    detail::unflatten_into(x, moving_);
    throw;
  }
}

void TorchOptimizer::save(torch::serialize::OutputArchive& archive) const {
  c10::Dict<std::string, at::Tensor> state;
  for (const auto& [name, tensor] : method_->state()) state.insert(name, tensor);
  std::vector<double> rates;
  rates.reserve(param_groups_.size());
  for (const auto& group : param_groups_) rates.push_back(group.options().get_lr());
  std::vector<double> numbers;
  ansatz::OptimizerOptions options = options_;
  each_option(options, [&](auto value) { numbers.push_back(static_cast<double>(value)); });
  archive.write("ansatz_optimizer", c10::IValue(kStateVersion));
  archive.write("method", c10::IValue(method_name(options_)));
  archive.write("options", at::tensor(numbers, at::kDouble), /*is_buffer=*/true);
  archive.write("shapes", c10::IValue(shapes_of(moving_)));
  archive.write("rates", at::tensor(rates, at::kDouble), /*is_buffer=*/true);
  archive.write("loss", c10::IValue(loss_));
  archive.write("state", c10::IValue(state));
}

void TorchOptimizer::load(torch::serialize::InputArchive& archive) {
  const auto entry = [&](const char* key) {
    c10::IValue value;
    if (!archive.try_read(key, value)) throw InputError("the archive does not hold the state of a TorchOptimizer");
    return value;
  };
  if (entry("ansatz_optimizer").toInt() > kStateVersion)
    throw InputError("the optimiser's state was saved by a newer version of ansatz");
  if (const std::string method = entry("method").toStringRef(); method != method_name(options_))
    throw InputError(fmt::format("the saved state is that of {}, not of {}", method, method_name(options_)));
  const at::Tensor x = gather();
  const at::Tensor rates = entry("rates").toTensor();
  if (rates.numel() != std::ssize(param_groups_)) {
    throw InputError(
        fmt::format("the saved state is for {} groups of parameters, not for {}", rates.numel(), param_groups_.size()));
  }
  // Before its first step, an optimiser has no shapes.
  const std::string shapes = entry("shapes").toStringRef();
  if (!shapes.empty() && shapes != shapes_of(moving_)) {
    throw InputError(fmt::format("the saved state is for trainable parameters of the shapes {}, not {}", shapes,
                                 shapes_of(moving_)));
  }
  ansatz::OptimizerOptions options = options_;
  const at::Tensor numbers = entry("options").toTensor();
  std::int64_t next = 0;
  each_option(options, [&]<class Member>(Member& member) {
    const at::Tensor number = numbers[next++];
    member = std::is_floating_point_v<Member> ? static_cast<Member>(number.item<double>())
                                              : static_cast<Member>(number.item<std::int64_t>());
  });
  NamedTensors state;
  for (const auto& item : entry("state").toGenericDict()) state[item.key().toStringRef()] = item.value().toTensor();
  std::unique_ptr<ansatz::Optimizer> restored = make_optimizer(options);
  if (!shapes.empty()) restored->restore(state, x);

  loss_ = entry("loss").toDouble();
  options_ = options;
  method_ = std::move(restored);
  for (std::int64_t k = 0; k < rates.numel(); ++k) param_groups_[k].options().set_lr(rates[k].item<double>());
}

}  // namespace ansatz
