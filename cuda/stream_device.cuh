// The Thread and Device of kernel.h on a GPU.
#pragma once

#include <ansatz/cuda/kernel.h>

#include <cuda_runtime.h>

namespace ansatz::detail::gpu {

struct CudaThread {
  __device__ int index() const { return static_cast<int>(threadIdx.x); }
  __device__ std::int64_t block() const { return blockIdx.x; }
  __device__ std::int64_t blocks() const { return gridDim.x; }
  __device__ void sync() const { __syncthreads(); }
  template <class T>
  __device__ void atomic_add(T* address, T value) const {
    atomicAdd(address, value);
  }
};

template <class Kernel>
__global__ void __launch_bounds__(kBlockThreads) run_kernel(const Kernel kernel) {
  extern __shared__ double shared_memory[];
  SharedArena arena(shared_memory);
  kernel(CudaThread{}, kernel.share(arena));
}

/// Queues work on a stream until the first failure.
class StreamDevice {
 public:
  // The module has its own copy of the CUDA runtime, so it does not count on the caller's choice of device.
  StreamDevice(int device, void* stream) : stream_(static_cast<cudaStream_t>(stream)), error_(cudaSetDevice(device)) {}

  template <class Kernel>
  void launch(Kernel kernel, std::int64_t blocks) {
    if (error_ != cudaSuccess) return;
    void* arguments[] = {&kernel};
    error_ = cudaLaunchKernel(run_kernel<Kernel>, dim3(static_cast<unsigned>(blocks)), dim3(kBlockThreads), arguments,
                              shared_bytes(kernel), stream_);
  }

  void zero(void* address, std::size_t bytes) {
    if (error_ == cudaSuccess) error_ = cudaMemsetAsync(address, 0, bytes, stream_);
  }

  const char* failure() const { return error_ == cudaSuccess ? nullptr : cudaGetErrorString(error_); }

 private:
  cudaStream_t stream_;
  cudaError_t error_;
};

}  // namespace ansatz::detail::gpu
