#include <ansatz/models/kano.h>

#include <ansatz/core/error.h>
#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <numbers>
#include <ostream>

namespace ansatz {

KanoImpl::KanoImpl(KanoOptions options) : StructuredModule(std::move(options)) { reset(); }

KanoOptions KanoImpl::present_options() const {
  KanoOptions present = options_;
  if (symbol_) present.symbol = symbol_->options();
  if (activation_) present.activation = activation_->options();
  return present;
}

void KanoImpl::declare(detail::Parts& parts) {
  symbol_ = parts.child<KanImpl>("symbol", options_.symbol);
  activation_ = options_.activation ? parts.child<KanImpl>("activation", *options_.activation) : nullptr;
}

void KanoImpl::reset_parameters() {
  symbol_->reset_parameters();
  if (activation_) activation_->reset_parameters();
}

void KanoImpl::check_values() const {
  symbol_->check_values();
  if (activation_) activation_->check_values();
}

void KanoImpl::pretty_print(std::ostream& stream) const {
  stream << fmt::format("ansatz::Kano(bandwidth={})", options_.bandwidth);
}

at::Tensor KanoImpl::symbol(const at::Tensor& positions, const at::Tensor& wavenumbers) {
  return symbol_->forward(at::stack(at::broadcast_tensors({positions, wavenumbers / options_.bandwidth}), -1));
}

at::Tensor KanoImpl::activate(const at::Tensor& transformed, const at::Tensor& a) {
  if (!activation_) return transformed;
  return transformed + activation_->forward(at::stack({transformed, a}, -1)).squeeze(-1);
}

at::Tensor KanoImpl::forward(const at::Tensor& x) {
  if (x.dim() != 3 || x.size(2) != 1 || x.size(1) == 0) {
    throw InputError(
        fmt::format("the KANO's input has the shape {}; it must be [batch, grid, 1]", c10::str(x.sizes())));
  }
  const std::int64_t size = x.size(1);
  const detail::FullPrecision precision(x, symbol_->layers()[0]->bias);
  const at::Tensor a = precision.operand(x).squeeze(-1);
  const at::Tensor index = at::arange(size, a.options());
  const at::Tensor k = index - size / 2;
  const at::Tensor phases = at::outer(index, k).remainder(size) * (2 * std::numbers::pi / static_cast<double>(size));
  // With p exp(i k x) = u + i v, the kernel is u cos(k x') + v sin(k x').
  const at::Tensor cosines = phases.cos();
  const at::Tensor sines = phases.sin();
  const std::vector<at::Tensor> p = symbol((2 * index / size - 1).unsqueeze(1), k).unbind(-1);
  const at::Tensor kernel =
      (p[0] * cosines - p[1] * sines).mm(cosines.t()) + (p[0] * sines + p[1] * cosines).mm(sines.t());
  return precision.result(activate(at::linear(a, kernel / size), a).unsqueeze(-1));
}

template class StructuredModule<KanoImpl, KanoOptions>;

}  // namespace ansatz
