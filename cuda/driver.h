// NVIDIA's driver, called by name, so that finding a GPU takes no toolkit at build time or at run time.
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

/// In the order in which LibTorch numbers them. Throws Error with the cause if there is none.
std::vector<CudaDevice> list_cuda_devices();

}  // namespace ansatz::detail
