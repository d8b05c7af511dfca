// CUDA is loaded only when asked for: its libraries cost every start 0.4 s and 400 MB, and many machines lack them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ansatz::detail {

struct CudaDevice {
  std::string name;
  std::uint64_t memory_bytes = 0;
  int major = 0;  ///< Compute capability.
  int minor = 0;
};

struct CudaStatus {
  bool built = false;
  std::vector<CudaDevice> devices;
  std::string reason;  ///< Why no device can be used; empty if they can.
};

/// Finds the devices and, if there are any, loads LibTorch's CUDA operators. Only the first call does work.
CudaStatus cuda_status();

/// Makes "cuda:index" usable, or throws InputError with the cause. Call it before the first backward pass and before
/// asking LibTorch anything about CUDA: LibTorch remembers its first answer.
void require_cuda_device(int index);

}  // namespace ansatz::detail
