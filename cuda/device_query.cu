#include <ansatz/cuda/device_query.h>

#include <cuda_runtime.h>

#include <cstdio>

const char* ansatz_cuda_device_count(int* count) {
  *count = 0;
  // The runtime describes a missing driver as one that is too old.
  int driver = 0;
  if (cudaDriverGetVersion(&driver) == cudaSuccess && driver == 0) return "no NVIDIA driver is installed";
  const cudaError_t error = cudaGetDeviceCount(count);
  return error == cudaSuccess ? nullptr : cudaGetErrorString(error);
}

const char* ansatz_cuda_device(int index, AnsatzCudaDevice* device) {
  cudaDeviceProp properties{};
  const cudaError_t error = cudaGetDeviceProperties(&properties, index);
  if (error != cudaSuccess) return cudaGetErrorString(error);
  std::snprintf(device->name, sizeof device->name, "%s", properties.name);
  device->memory_bytes = properties.totalGlobalMem;
  device->major = properties.major;
  device->minor = properties.minor;
  return nullptr;
}
