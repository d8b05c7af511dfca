// A closure over a module's parameters, as an objective of one flat tensor.
#include <ansatz/core/error.h>
#include <ansatz/core/memory.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/optim/methods.h>

#include <ATen/ATen.h>
#include <torch/autograd.h>
#include <torch/nn/module.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ansatz {
namespace {

// Enough for a fast matrix product, and little memory.
constexpr std::int64_t kJacobianRowsAtOnce = 256;

void require_some_used(const std::vector<at::Tensor>& gradients) {
  if (std::ranges::none_of(gradients, &at::Tensor::defined))
    throw InputError("the closure uses none of the parameters that are to be trained; is it another module's?");
}

// J', whose row j is the gradient of (J' u)_j by u. Undefined if some operator cannot be differentiated twice.
at::Tensor jacobian_by_columns(const at::Tensor& residuals, const std::vector<at::Tensor>& parameters,
                               const at::Tensor& x) {
  const at::Tensor u = at::zeros_like(residuals).requires_grad_();
  at::Tensor transposed = at::zeros({x.numel(), residuals.numel()}, x.options());
  try {
    const std::vector<at::Tensor> pulled = torch::autograd::grad({residuals}, parameters, {u}, /*retain_graph=*/true,
                                                                 /*create_graph=*/true, /*allow_unused=*/true);
    for (std::int64_t k = 0, first = 0; k < std::ssize(pulled); first += parameters[k++].numel()) {
      if (!pulled[k].defined() || !pulled[k].requires_grad()) continue;
      const at::Tensor entries = pulled[k].reshape(-1);
      for (std::int64_t j = 0; j < entries.numel(); ++j) {
        const at::Tensor column = detail::gradients_of(entries[j], {u}, {}, /*keep_graph=*/true)[0];
        if (column.defined()) transposed[first + j].copy_(column);
      }
    }
  } catch (const std::exception&) {
    return {};
  }
  // A backward pass that leaves autograd gives zeros with no error, so one product is checked.
  const at::Tensor probe = at::arange(1, residuals.numel() + 1, residuals.options()).sin();
  const at::Tensor expected = detail::flatten_as(
      detail::gradients_of(residuals, parameters, probe, /*keep_graph=*/true), parameters, x.options());
  const at::Tensor rounding = std::sqrt(detail::epsilon_of(x)) * (transposed.norm(2, 1) + expected.abs().max());
  return ((transposed.mv(probe) - expected).abs() <= rounding).all().item<bool>() ? transposed : at::Tensor();
}

}  // namespace

ModuleObjective::ModuleObjective(const std::vector<at::Tensor>& parameters, LossClosure loss)
    : parameters_(detail::trainable_among(parameters)), loss_(std::move(loss)) {
  if (!loss_) throw InputError("the loss closure is empty");
}

ModuleObjective::ModuleObjective(const torch::nn::Module& module, LossClosure loss)
    : ModuleObjective(module.parameters(), std::move(loss)) {}

at::Tensor ModuleObjective::read() const { return detail::flatten(parameters_); }

void ModuleObjective::write(const at::Tensor& x) { detail::unflatten_into(x, parameters_); }

std::vector<WeightMatrix> ModuleObjective::weight_matrices() const { return detail::matrices_among(parameters_); }

at::Tensor ModuleObjective::rate_factors() const {
  return detail::spread_over(used_, parameters_, parameters_[0].options());
}

double ModuleObjective::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  write(x);
  const at::AutoGradMode record(true);
  const at::Tensor loss = loss_();
  if (!loss.defined() || loss.numel() != 1 || !loss.requires_grad()) {
    throw InputError("the loss closure must return one number that autograd can trace to the parameters");
  }
  const std::vector<at::Tensor> gradients = detail::gradients_of(loss, parameters_);
  if (used_.empty()) require_some_used(gradients);
  used_.resize(gradients.size());
  std::ranges::transform(gradients, used_.begin(), &at::Tensor::defined);
  gradient.copy_(detail::flatten_as(gradients, parameters_, x.options()));
  return loss.item<double>();
}

ModuleResiduals::ModuleResiduals(const std::vector<at::Tensor>& parameters, LossClosure residuals)
    : parameters_(detail::trainable_among(parameters)), residuals_(std::move(residuals)) {
  if (!residuals_) throw InputError("the closure of the residuals is empty");
}

ModuleResiduals::ModuleResiduals(const torch::nn::Module& module, LossClosure residuals)
    : ModuleResiduals(module.parameters(), std::move(residuals)) {}

at::Tensor ModuleResiduals::read() const { return detail::flatten(parameters_); }

void ModuleResiduals::write(const at::Tensor& x) { detail::unflatten_into(x, parameters_); }

std::vector<WeightMatrix> ModuleResiduals::weight_matrices() const { return detail::matrices_among(parameters_); }

at::Tensor ModuleResiduals::traced(const at::Tensor& x) {
  write(x);
  const at::AutoGradMode record(true);
  const at::Tensor residuals = residuals_();
  if (!residuals.defined() || residuals.numel() == 0 || !residuals.requires_grad())
    throw InputError("the closure must return residuals that autograd can trace to the parameters");
  if (residuals.dim() == 0) {
    throw InputError(
        "Levenberg-Marquardt needs a sum of squares: the closure must return the residuals, such as `model(x) - y`, "
        "not a loss; use SSBroyden, L-BFGS or Adam for other losses");
  }
  return (residuals.is_complex() ? at::view_as_real(residuals) : residuals).reshape(-1).to(x.options());
}

at::Tensor ModuleResiduals::residuals(const at::Tensor& x) { return traced(x).detach().clone(); }

at::Tensor ModuleResiduals::pullback(const at::Tensor& x, const at::Tensor& weights) {
  return detail::flatten_as(detail::gradients_of(traced(x), parameters_, weights), parameters_, x.options());
}

double ModuleResiduals::value_and_gradient(const at::Tensor& x, at::Tensor& gradient) {
  const at::Tensor residuals = traced(x);
  const at::Tensor values = residuals.detach();
  const std::vector<at::Tensor> gradients = detail::gradients_of(residuals, parameters_, 2 * values);
  require_some_used(gradients);
  gradient.copy_(detail::flatten_as(gradients, parameters_, x.options()));
  return detail::inner_product(values, values);
}

void ModuleResiduals::visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) {
  const at::AutoGradMode record(true);
  const at::Tensor residuals = traced(x);
  const std::int64_t rows = residuals.numel();
  const bool fits = static_cast<double>(rows) * static_cast<double>(x.nbytes()) < detail::usable_memory() / 4;
  const at::Tensor whole = x.numel() < rows && fits ? jacobian_by_columns(residuals, parameters_, x) : at::Tensor();
  for (std::int64_t first = 0; first < rows; first += kJacobianRowsAtOnce) {
    const std::int64_t count = std::min(kJacobianRowsAtOnce, rows - first);
    const at::Tensor block =
        whole.defined() ? whole.narrow(1, first, count) : at::empty({x.numel(), count}, x.options());
    for (std::int64_t i = 0; i < count && !whole.defined(); ++i) {
      block.select(1, i).copy_(detail::flatten_as(
          detail::gradients_of(residuals[first + i], parameters_, {}, /*keep_graph=*/true), parameters_, x.options()));
    }
    visit(block, residuals.detach().narrow(0, first, count));
  }
}

}  // namespace ansatz
