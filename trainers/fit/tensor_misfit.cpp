// The data, and the order of the batches, stay on the device; only the loss comes back to the host.
#include <ansatz/trainers/fit/misfit.h>

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/trainers/optim/block_sweep.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <ATen/ATen.h>
#include <torch/autograd.h>
#include <torch/utils.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Bounds the activations that autograd keeps.
constexpr std::int64_t kRowBlocksOnCpu = 128;
// Keeps the root's slope finite where a row is certain.
constexpr double kLeastCrossEntropy = 1e-30;

class TensorMisfit final : public Misfit, public TensorSweep {
 public:
  TensorMisfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows, const at::TensorOptions& options)
      : TensorSweep(kRowBlocksOnCpu),
        network_(network.clone().network()),
        jets_(network_->tensor_jets(JetBasis(0, {}))),
        classification_(data.classes > 0),
        features_(gather_rows(data.features, rows).to(options)),
        targets_(gather_rows(data.targets, rows).to(classification_ ? options.dtype(at::kLong) : options)),
        order_(at::arange(std::ssize(rows), options.dtype(at::kLong))),
        selected_(order_) {
    network_->module().to(options.device(), options.dtype().toScalarType());
    parameters_ = network_->module().parameters();
  }

  [[nodiscard]] std::int64_t blocks() const override { return blocks_for(selected_.numel()); }
  [[nodiscard]] int residuals_per_point() const override { return static_cast<int>(targets_.size(1)); }

  void select(std::int64_t first, std::int64_t count) override { selected_ = order_.narrow(0, first, count); }

  void reorder(const Rows& order) override {
    const at::Tensor host = at::empty({std::ssize(order)}, at::kLong);
    std::ranges::copy(order, host.data_ptr<std::int64_t>());
    order_.copy_(host);
  }

  void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                const at::Tensor& outputs) override {
    const torch::AutoGradMode grad_mode(true);
    const at::Tensor rows = rows_in({first, outputs.numel() / rows_per_block()});
    const at::Tensor predicted =
        jets_->forward(x, features_.index_select(0, rows).t().unsqueeze(0))[0].t().detach().requires_grad_();
    const at::Tensor r = residuals_of(predicted, rows);
    std::vector<at::Tensor> by_target;
    for (const at::Tensor& column : r.unbind(1)) {
      const at::Tensor adjoint = torch::autograd::grad({column.sum()}, {predicted}, {}, true)[0];
      by_target.push_back(jets_->backward(adjoint.t().unsqueeze(0), {.per_point = true}).parameters);
    }
    transposed.copy_(in_blocks(at::stack(by_target, 1)));
    outputs.copy_(in_blocks(r.detach().t()));
  }

 private:
  void batch_values(const at::Tensor& x, Blocks batch, const at::Tensor& outputs) override {
    const torch::NoGradGuard no_grad;
    outputs.copy_(in_blocks(forward(x, batch).t()));
  }

  at::Tensor add_batch_gradient(const at::Tensor& x, Blocks batch, const at::Tensor& gradient) override {
    const torch::AutoGradMode grad_mode(true);
    const at::Tensor loss = forward(x, batch).square().sum();
    gradient.add_(flat_gradient(loss, parameters_));
    return loss.detach();
  }

  void add_batch_pullback(const at::Tensor& x, Blocks batch, const at::Tensor& seeds,
                          const at::Tensor& gradient) override {
    const torch::AutoGradMode grad_mode(true);
    gradient.add_(flat_gradient(in_blocks(forward(x, batch).t()).dot(seeds), parameters_));
  }

  [[nodiscard]] at::Tensor rows_in(Blocks batch) const {
    return selected_.slice(0, batch.first * kBlock, (batch.first + batch.count) * kBlock);
  }

  // From [..., target, row] to [..., block * target * lane].
  static at::Tensor in_blocks(const at::Tensor& values) {
    const std::int64_t count = values.size(-1);
    return at::pad(values, {0, blocks_for(count) * kBlock - count})
        .unflatten(-1, {-1, kBlock})
        .transpose(-3, -2)
        .flatten(-3);
  }

  // [row, target]
  [[nodiscard]] at::Tensor residuals_of(const at::Tensor& outputs, const at::Tensor& rows) const {
    const double scale = 1 / std::sqrt(static_cast<double>(selected_.numel() * targets_.size(1)));
    const at::Tensor wanted = targets_.index_select(0, rows);
    if (!classification_) return (outputs - wanted) * scale;
    return (-outputs.log_softmax(1).gather(1, wanted)).clamp_min(kLeastCrossEntropy).sqrt() * scale;
  }

  // The residuals by the module itself, which autograd can follow.
  at::Tensor forward(const at::Tensor& x, Blocks batch) {
    unflatten_into(x, parameters_);
    const at::Tensor rows = rows_in(batch);
    return residuals_of(network_->forward(features_.index_select(0, rows)), rows);
  }

  std::shared_ptr<Network> network_;
  std::unique_ptr<TensorJets> jets_;
  bool classification_;
  at::Tensor features_;
  at::Tensor targets_;
  at::Tensor order_;
  at::Tensor selected_;
  std::vector<at::Tensor> parameters_;
};

}  // namespace

std::unique_ptr<Misfit> make_tensor_misfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows,
                                           const at::TensorOptions& options) {
  return std::make_unique<TensorMisfit>(network, data, rows, options);
}

at::Tensor gather_rows(const Columns& columns, const Rows& rows) {
  at::Tensor matrix = at::empty({std::ssize(rows), std::ssize(columns)}, at::kDouble);
  auto* entry = matrix.data_ptr<double>();
  for (const std::size_t row : rows) {
    for (const std::vector<double>& column : columns) *entry++ = column[row];
  }
  return matrix;
}

}  // namespace ansatz::detail
