// The first layer of the KAN is the MLP's first affine map. Each later edge is w max(0, x)^k, which joins an
// activation to the affine map after it. On the knots -1, 0, 1 both x and max(0, x)^k are splines of degree k, and
// their end pieces hold on the whole line. The coefficients are their blossoms at the knots.
#include <ATen/ATen.h>
#include <ansatz/core/error.h>
#include <ansatz/models/kan.h>
#include <fmt/format.h>

namespace ansatz {
namespace {

std::vector<KanNodes> shape_of(const std::vector<at::Tensor>& weights, const std::vector<at::Tensor>& biases) {
  if (weights.empty() || weights.size() != biases.size()) {
    throw InputError(
        fmt::format("the MLP has {} weight matrices and {} biases; it needs as many of each, and at least 1",
                    weights.size(), biases.size()));
  }
  std::vector<KanNodes> shape;
  for (std::size_t layer = 0; layer < weights.size(); ++layer) {
    const at::Tensor& weight = weights[layer];
    if (weight.dim() != 2 || biases[layer].dim() != 1 || biases[layer].size(0) != weight.size(0) ||
        (layer > 0 && weight.size(1) != shape.back().sums)) {
      throw InputError(
          fmt::format("layer {} of the MLP has weights {} and biases {}; they must be [out, in] and [out], where `in` "
                      "is the `out` of the layer before",
                      layer, c10::str(weight.sizes()), c10::str(biases[layer].sizes())));
    }
    if (layer == 0) shape.emplace_back(static_cast<int>(weight.size(1)));
    shape.emplace_back(static_cast<int>(weight.size(0)));
  }
  return shape;
}

}  // namespace

Kan kan_from_mlp(const std::vector<at::Tensor>& weights, const std::vector<at::Tensor>& biases, int power) {
  Kan kan(KanOptions{.shape = shape_of(weights, biases),
                     .grid = {2},
                     .degree = {power},
                     .edges = {.extension = SplineExtension::kPolynomial, .base = KanBase::kNone},
                     .seed = 0});
  const at::Tensor identity = at::arange(power + 2, at::kDouble) - (power + 1) / 2.0;
  const at::Tensor activation = at::zeros_like(identity);
  activation[power + 1].copy_(at::arange(1, power + 1, at::kDouble).prod());

  const at::NoGradGuard no_grad;
  for (std::size_t index = 0; index < weights.size(); ++index) {
    const KanLayer& layer = kan->layers()[index];
    const at::Tensor weight = weights[index].to(at::kCPU, at::kDouble);
    layer->coefficients.copy_(weight.t().unsqueeze(1) * (index == 0 ? identity : activation).unsqueeze(1));
    layer->spline_weight.fill_(1);
    layer->bias.copy_(biases[index]);
  }
  kan->to(weights[0].device(), weights[0].is_floating_point() ? weights[0].scalar_type() : at::kDouble);
  return kan;
}

Kan kan_from_mlp(const Mlp& mlp) {
  if (mlp->options().activation != Activation::kRelu || mlp->options().fourier_features > 0) {
    throw InputError("this MLP is not a spline; only one with ReLU activations and no Fourier features is a KAN");
  }
  const std::vector<at::Tensor> parameters = mlp->parameters();
  std::vector<at::Tensor> weights;
  std::vector<at::Tensor> biases;
  for (std::size_t index = 0; index < parameters.size(); index += 2) {
    weights.push_back(parameters[index]);
    biases.push_back(parameters[index + 1]);
  }
  return kan_from_mlp(weights, biases);
}

}  // namespace ansatz
