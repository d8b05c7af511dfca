#pragma once

#include <ATen/core/Tensor.h>

#include <span>

namespace ansatz::detail {

/// Contiguous, in float64 and on the CPU; the same storage if the tensor is all that already.
inline at::Tensor as_host_doubles(const at::Tensor& tensor) {
  return tensor.detach().to(at::kCPU, at::kDouble).contiguous();
}

/// Of a contiguous float64 tensor on the CPU.
inline std::span<double> host_entries(const at::Tensor& host) {
  return {host.data_ptr<double>(), static_cast<std::size_t>(host.numel())};
}

}  // namespace ansatz::detail
