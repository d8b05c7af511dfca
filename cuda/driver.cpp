#include <ansatz/cuda/driver.h>

#include <ansatz/core/error.h>
#include <ansatz/cuda/dynamic_library.h>

#include <fmt/format.h>

#include <array>

namespace ansatz::detail {
namespace {

// Values of CUdevice_attribute in cuda.h.
constexpr int kCapabilityMajor = 75;
constexpr int kCapabilityMinor = 76;

// The arguments must have exactly the types that cuda.h declares. Its CUdevice and its enumerations are int.
template <class... Arguments>
void call_driver(void* driver, const char* name, Arguments... arguments) {
  const int result = find_function<int(Arguments...)>(driver, name)(arguments...);
  if (result == 0) return;
  const char* cause = nullptr;
  find_function<int(int, const char**)>(driver, "cuGetErrorString")(result, &cause);
  throw Error(fmt::format("the NVIDIA driver reports error {}: {}", result, cause != nullptr ? cause : "unknown"));
}

CudaDevice describe_device(void* driver, int index) {
  int handle = 0;
  std::array<char, 256> name{};
  std::size_t memory = 0;
  call_driver(driver, "cuDeviceGet", &handle, index);
  call_driver(driver, "cuDeviceGetName", name.data(), static_cast<int>(name.size() - 1), handle);
  call_driver(driver, "cuDeviceTotalMem_v2", &memory, handle);
  CudaDevice device{.name = name.data(), .memory_bytes = memory};
  call_driver(driver, "cuDeviceGetAttribute", &device.major, kCapabilityMajor, handle);
  call_driver(driver, "cuDeviceGetAttribute", &device.minor, kCapabilityMinor, handle);
  return device;
}

}  // namespace

std::vector<CudaDevice> list_cuda_devices() {
  void* driver = dlopen("libcuda.so.1", RTLD_NOW);
  if (driver == nullptr) throw Error("no NVIDIA driver is installed");
  int count = 0;
  call_driver(driver, "cuInit", 0U);
  call_driver(driver, "cuDeviceGetCount", &count);
  if (count == 0) throw Error("the NVIDIA driver reports no device");
  std::vector<CudaDevice> devices(count);
  for (int index = 0; index < count; ++index) devices[index] = describe_device(driver, index);
  return devices;
}

}  // namespace ansatz::detail
