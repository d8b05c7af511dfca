// CUDA is loaded only when asked for: its libraries cost every start 0.4 s and 400 MB, and many machines lack them.
#pragma once

#include <ansatz/cuda/driver.h>
#include <ansatz/cuda/spline_launch.h>

#include <string>
#include <vector>

namespace ansatz::detail {

struct CudaStatus {
  bool has_kernels = false;  ///< Whether the build had nvcc. Only a KAN needs them.
  std::vector<CudaDevice> devices;
  std::string reason;  ///< Why no device can be used; empty if they can.
};

/// Finds the devices and, if there are any, loads LibTorch's CUDA operators. Only the first call does work.
CudaStatus cuda_status();

/// Makes "cuda:index" usable, or throws InputError with the cause. Call it before the first backward pass and before
/// asking LibTorch anything about CUDA: LibTorch remembers its first answer.
void require_cuda_device(int index);

/// The cudaStream_t on which LibTorch queues this thread's work for the device.
void* current_cuda_stream(int index);

/// Queue the KAN layer's kernels, or throw Error with the cause. They load the module if need be.
void queue_on_cuda(const SplineLaunch<float>& launch, int index, void* stream);
void queue_on_cuda(const SplineLaunch<double>& launch, int index, void* stream);

}  // namespace ansatz::detail
