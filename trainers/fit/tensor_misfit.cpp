// The data, and the order of the batches, stay on the device; only the loss comes back to the host.
#include <ansatz/trainers/fit/misfit.h>

#include <ansatz/core/jets/jet_basis.h>
#include <ansatz/models/jets/tensor_jets.h>
#include <ansatz/trainers/optim/flat_parameters.h>

#include <ATen/ATen.h>
#include <torch/autograd.h>
#include <torch/utils.h>

#include <cmath>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kTensorRowsPerVisit = 1024;

class TensorMisfit : public Misfit {
 public:
  TensorMisfit(const LiveNetwork& network, const EncodedData& data, const Rows& rows, const at::TensorOptions& options)
      : network_(network.clone().network()),
        jets_(network_->tensor_jets(JetBasis(0, {}))),
        classification_(data.classes > 0),
        // Bounds the activations that autograd keeps.
        rows_per_pass_(options.device().is_cpu() ? 4096 : 65536),
        features_(gather_rows(data.features, rows).to(options)),
        targets_(gather_rows(data.targets, rows).to(classification_ ? options.dtype(at::kLong) : options)),
        order_(at::arange(std::ssize(rows), options.dtype(at::kLong))),
        selected_(order_) {
    network_->module().to(options.device(), options.dtype().toScalarType());
    parameters_ = network_->module().parameters();
  }

  void select(std::int64_t first, std::int64_t count) override { selected_ = order_.narrow(0, first, count); }

  void reorder(const Rows& order) override {
    const at::Tensor host = at::empty({std::ssize(order)}, at::kLong);
    std::ranges::copy(order, host.data_ptr<std::int64_t>());
    order_.copy_(host);
  }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    return differentiate(x, gradient.zero_(), [](const at::Tensor& r, std::int64_t) { return r.square().sum(); })
        .item<double>();
  }

  at::Tensor residuals(const at::Tensor& x) override {
    const torch::NoGradGuard no_grad;
    unflatten_into(x, parameters_);
    std::vector<at::Tensor> parts;
    for (const at::Tensor& rows : selected_.split(rows_per_pass_)) {
      parts.push_back(in_blocks(residuals_of(network_->forward(features_.index_select(0, rows)), rows).t()));
    }
    return at::cat(parts);
  }

  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override {
    at::Tensor gradient = at::zeros_like(x);
    differentiate(x, gradient, [&](const at::Tensor& r, std::int64_t first) {
      const at::Tensor flat = in_blocks(r.t());
      return flat.dot(weights.narrow(0, first * r.size(1), flat.numel()));
    });
    return gradient;
  }

  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override {
    const torch::AutoGradMode grad_mode(true);
    for (const at::Tensor& rows : selected_.split(kTensorRowsPerVisit)) {
      const at::Tensor outputs =
          jets_->forward(x, features_.index_select(0, rows).t().unsqueeze(0))[0].t().detach().requires_grad_();
      const at::Tensor r = residuals_of(outputs, rows);
      std::vector<at::Tensor> by_target;
      for (const at::Tensor& column : r.unbind(1)) {
        const at::Tensor adjoint = torch::autograd::grad({column.sum()}, {outputs}, {}, true)[0];
        by_target.push_back(jets_->backward(adjoint.t().unsqueeze(0), {.per_point = true}).parameters);
      }
      visit(in_blocks(at::stack(by_target, 1)), in_blocks(r.detach().t()));
    }
  }

 private:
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
    // The floor keeps the root's slope finite where a row is certain.
    return (-outputs.log_softmax(1).gather(1, wanted)).clamp_min(1e-30).sqrt() * scale;
  }

  // Adds the gradient of the sum of term(residuals, first row) over all passes, and returns that sum.
  template <class Term>
  at::Tensor differentiate(const at::Tensor& x, const at::Tensor& gradient, const Term& term) {
    const torch::AutoGradMode grad_mode(true);
    unflatten_into(x, parameters_);
    at::Tensor total = at::zeros({}, x.options().dtype(at::kDouble));
    std::int64_t first = 0;
    for (const at::Tensor& rows : selected_.split(rows_per_pass_)) {
      const at::Tensor value = term(residuals_of(network_->forward(features_.index_select(0, rows)), rows), first);
      gradient.add_(flatten(torch::autograd::grad({value}, parameters_)));
      total.add_(value.detach());
      first += rows.numel();
    }
    return total;
  }

  std::shared_ptr<Network> network_;
  std::unique_ptr<TensorJets> jets_;
  bool classification_;
  std::int64_t rows_per_pass_;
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
