#pragma once

#include <ansatz/models/mlp_options.h>

#include <ATen/ATen.h>

namespace ansatz::detail {

inline at::Tensor activate(Activation activation, const at::Tensor& a) {
  switch (activation) {
    case Activation::kTanh: return a.tanh();
    case Activation::kSilu: return at::silu(a);
    case Activation::kGelu: return at::gelu(a);
    case Activation::kSine: return a.sin();
    case Activation::kRelu: break;
  }
  return a.relu();
}

}  // namespace ansatz::detail
