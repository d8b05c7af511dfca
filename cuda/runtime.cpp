#include <ansatz/cuda/runtime.h>

#include <ansatz/core/error.h>
#include <ansatz/cuda/device_query.h>

#include <dlfcn.h>
#include <fmt/format.h>

#include <filesystem>
#include <string_view>

namespace ansatz::detail {
namespace {

/// Where the build put the module; empty in a build without CUDA.
constexpr const char* kBuiltModule = ANSATZ_CUDA_MODULE;

/// A module beside the program comes first, so that the two can be moved together.
std::filesystem::path module_path() {
  const std::filesystem::path built(kBuiltModule);
  std::error_code error;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", error).parent_path() / built.filename();
  return !error && std::filesystem::exists(beside, error) ? beside : built;
}

void* open_module() {
  if (std::string_view(kBuiltModule).empty()) {
    throw Error("ansatz was built without CUDA; put nvcc on the PATH and build again");
  }
  void* module = dlopen(module_path().c_str(), RTLD_NOW);
  if (module == nullptr) throw Error(fmt::format("the CUDA module does not load ({})", dlerror()));
  return module;
}

template <class Function>
Function* find_function(void* library, const char* name) {
  void* address = dlsym(library, name);
  if (address == nullptr) throw Error(fmt::format("a CUDA library is out of date ({}); build again", dlerror()));
  return reinterpret_cast<Function*>(address);
}

std::vector<CudaDevice> find_devices() {
  void* module = open_module();
  const auto count_devices = find_function<decltype(ansatz_cuda_device_count)>(module, "ansatz_cuda_device_count");
  const auto describe = find_function<decltype(ansatz_cuda_device)>(module, "ansatz_cuda_device");

  int count = 0;
  if (const char* cause = count_devices(&count)) throw Error(cause);
  if (count == 0) throw Error("the NVIDIA driver reports no device");
  std::vector<CudaDevice> devices;
  for (int index = 0; index < count; ++index) {
    AnsatzCudaDevice device{};
    if (const char* cause = describe(index, &device)) throw Error(cause);
    devices.push_back({device.name, device.memory_bytes, device.major, device.minor});
  }
  return devices;
}

/// The operators register themselves as the library loads. The module does not link to it, so that devices can be
/// listed even where LibTorch came without its CUDA libraries. The program's run path leads to LibTorch's folder.
void* load_torch_operators() {
  if (void* library = dlopen("libtorch_cuda.so", RTLD_NOW | RTLD_GLOBAL)) return library;
  throw Error(fmt::format("this LibTorch is installed without its CUDA libraries ({}); build with `make TORCH=full`",
                          dlerror()));
}

CudaStatus load() {
  CudaStatus status{.built = !std::string_view(kBuiltModule).empty()};
  try {
    status.devices = find_devices();
    load_torch_operators();
  } catch (const Error& error) {
    status.reason = error.what();
  }
  return status;
}

template <class T>
void queue(const char* name, const SplineLaunch<T>& launch, int index, void* stream) {
  static const auto kQueue = find_function<const char*(const SplineLaunch<T>*, int, void*)>(open_module(), name);
  if (const char* cause = kQueue(&launch, index, stream)) {
    throw Error(fmt::format("the KAN layer's {} kernel did not start on `cuda:{}`: {}",
                            launch.y != nullptr ? "forward" : "backward", index, cause));
  }
}

}  // namespace

CudaStatus cuda_status() {
  static const CudaStatus status = load();
  return status;
}

void require_cuda_device(int index) {
  const CudaStatus status = cuda_status();
  if (!status.reason.empty()) throw InputError(fmt::format("cannot use device `cuda:{}`: {}", index, status.reason));
  const int count = static_cast<int>(status.devices.size());
  if (index < 0 || index >= count) {
    throw InputError(fmt::format("there is no device `cuda:{}`; the last one is `cuda:{}`", index, count - 1));
  }
}

// This function is part of LibTorch's stable C interface, and so needs neither its CUDA headers nor a link to them.
void* current_cuda_stream(int index) {
  static const auto kGetStream =
      find_function<std::int32_t(std::int32_t, void**)>(load_torch_operators(), "aoti_torch_get_current_cuda_stream");
  void* stream = nullptr;
  if (kGetStream(index, &stream) != 0) throw Error(fmt::format("LibTorch has no stream for `cuda:{}`", index));
  return stream;
}

void queue_on_cuda(const SplineLaunch<float>& launch, int index, void* stream) {
  queue("ansatz_cuda_spline_float", launch, index, stream);
}

void queue_on_cuda(const SplineLaunch<double>& launch, int index, void* stream) {
  queue("ansatz_cuda_spline_double", launch, index, stream);
}

}  // namespace ansatz::detail
