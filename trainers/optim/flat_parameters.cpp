#include <ansatz/trainers/optim/flat_parameters.h>

#include <ansatz/core/error.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <torch/autograd.h>

#include <algorithm>
#include <set>

namespace ansatz::detail {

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

std::vector<at::Tensor> trainable_among(const std::vector<at::Tensor>& parameters) {
  std::vector<at::Tensor> trainable;
  std::set<const c10::TensorImpl*> seen;
  for (const at::Tensor& parameter : parameters) {
    if (parameter.defined() && parameter.requires_grad() && seen.insert(parameter.unsafeGetTensorImpl()).second)
      trainable.push_back(parameter);
  }
  if (trainable.empty()) throw InputError("there is nothing to train: no parameter requires a gradient");
  return trainable;
}

std::vector<at::Tensor> gradients_of(const at::Tensor& values, const std::vector<at::Tensor>& parameters,
                                     const at::Tensor& weights, bool keep_graph) {
  return torch::autograd::grad({values}, parameters, {weights}, keep_graph, /*create_graph=*/false,
                               /*allow_unused=*/true);
}

at::Tensor flatten_as(std::vector<at::Tensor> values, const std::vector<at::Tensor>& parameters,
                      const at::TensorOptions& options) {
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] =
        values[k].defined() ? values[k].detach().to_dense().to(options) : at::zeros(parameters[k].sizes(), options);
  return flatten(values);
}

at::Tensor flat_gradient(const at::Tensor& loss, const std::vector<at::Tensor>& parameters) {
  return flatten_as(gradients_of(loss, parameters), parameters, parameters.at(0).options());
}

at::Tensor spread_over(const std::vector<double>& values, const std::vector<at::Tensor>& parameters,
                       const at::TensorOptions& options) {
  if (std::ranges::count(values, 1.0) == std::ssize(values)) return {};
  std::vector<at::Tensor> pieces(values.size());
  for (std::size_t k = 0; k < pieces.size(); ++k) pieces[k] = at::full({parameters[k].numel()}, values[k], options);
  return at::cat(pieces);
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

}  // namespace ansatz::detail
