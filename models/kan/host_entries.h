#pragma once

#include <ATen/core/Tensor.h>

#include <span>

namespace ansatz::detail {

/// Of a contiguous float64 tensor on the CPU.
inline std::span<double> host_entries(const at::Tensor& host) {
  return {host.data_ptr<double>(), static_cast<std::size_t>(host.numel())};
}

}  // namespace ansatz::detail
