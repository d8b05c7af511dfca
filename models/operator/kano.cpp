#include <ansatz/models/kano.h>

#include <ansatz/core/error.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

#include <numbers>

namespace ansatz {

KanoImpl::KanoImpl(KanoOptions options) : options_(std::move(options)) { reset(); }

void KanoImpl::reset() {
  validate(options_);
  symbol_ = register_module("symbol", Kan(options_.symbol));
  if (options_.activation) activation_ = register_module("activation", Kan(*options_.activation));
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
  const at::Tensor index = at::arange(size, x.options());
  const at::Tensor k = index - size / 2;
  const at::Tensor phases = at::outer(index, k).remainder(size) * (2 * std::numbers::pi / static_cast<double>(size));
  // With p exp(i k x) = u + i v, the kernel is u cos(k x') + v sin(k x').
  const at::Tensor cosines = phases.cos();
  const at::Tensor sines = phases.sin();
  const std::vector<at::Tensor> p = symbol((2 * index / size - 1).unsqueeze(1), k).unbind(-1);
  const at::Tensor kernel =
      (p[0] * cosines - p[1] * sines).mm(cosines.t()) + (p[0] * sines + p[1] * cosines).mm(sines.t());
  const at::Tensor a = x.squeeze(-1);
  return activate(at::linear(a, kernel / size), a).unsqueeze(-1);
}

}  // namespace ansatz
