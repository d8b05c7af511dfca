// The C interface between the program and its CUDA module, which another compiler may have built.
#pragma once

#include <cstdint>

extern "C" {

struct AnsatzCudaDevice {
  char name[256];
  std::uint64_t memory_bytes;
  int major;
  int minor;
};

// Each returns null on success, or the cause of the failure as a static string.
const char* ansatz_cuda_device_count(int* count);
const char* ansatz_cuda_device(int index, AnsatzCudaDevice* device);
}
