// Takes the weights out of a module.
#include <ansatz/models/export/portable.h>

#include <ansatz/models/kan.h>
#include <ansatz/models/mlp.h>
#include <ansatz/models/spline.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

std::vector<double> values_of(const at::Tensor& tensor) {
  const at::Tensor host = tensor.detach().to(at::kCPU, at::kDouble).contiguous();
  return {host.const_data_ptr<double>(), host.const_data_ptr<double>() + host.numel()};
}

DenseTable dense_table(const at::Tensor& weights, const at::Tensor& bias, std::optional<Activation> activation) {
  return {static_cast<int>(weights.size(1)), values_of(weights), values_of(bias), activation};
}

}  // namespace

PortableNetwork::PortableNetwork(const Network& network, PortableModel& model)
    : model_(&model), first_table_(static_cast<int>(model.tables.size())), outputs_(network.outputs()) {
  if (model.calls_modules)
    callee_ = model.add_callee(dynamic_cast<const torch::nn::Module&>(network).shared_from_this());
  if (const auto* kan = dynamic_cast<const KanImpl*>(&network)) {
    kan_ = to_plain(*kan);
    for (const PlainLayer& layer : kan_->layers) model.tables.emplace_back(SplineTable{layer, kan_->style});
  } else if (const auto* spline = dynamic_cast<const SplineImpl*>(&network)) {
    model.tables.emplace_back(
        ProductTable{spline->options(), values_of(spline->parameters()[0]), std::vector<int>(spline->inputs())});
  } else {
    const auto& mlp = dynamic_cast<const MlpImpl&>(network);
    for (const at::Tensor& matrix : mlp.buffers()) {
      has_fourier_features_ = true;
      model.tables.emplace_back(dense_table(matrix, at::zeros(matrix.size(0)), std::nullopt));
    }
    const std::vector<at::Tensor> parameters = mlp.parameters();
    for (std::size_t k = 0; k < parameters.size(); k += 2) {
      const bool is_hidden = k + 2 < parameters.size();
      model.tables.emplace_back(dense_table(parameters[k], parameters[k + 1],
                                            is_hidden ? std::optional(mlp.options().activation) : std::nullopt));
    }
  }
  tables_ = static_cast<int>(model.tables.size()) - first_table_;
}

}  // namespace ansatz::detail
