#include <ansatz/cuda/runtime.h>

#include <ansatz/core/error.h>
#include <ansatz/cuda/dynamic_library.h>

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace ansatz::detail {
namespace {

/// Where the build put the module of our kernels; empty in a build without nvcc.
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
    throw Error("a KAN on a GPU needs kernels that this build lacks; put nvcc on the PATH and run `make` again");
  }
  void* module = dlopen(module_path().c_str(), RTLD_NOW);
  if (module == nullptr) throw Error(fmt::format("the CUDA module does not load ({})", dlerror()));
  return module;
}

/// The operators register themselves as the library loads. The program's run path leads to LibTorch's folder.
void* load_torch_operators() {
  if (void* library = dlopen("libtorch_cuda.so", RTLD_NOW | RTLD_GLOBAL)) return library;
  throw Error(fmt::format("this LibTorch is installed without its CUDA libraries ({}); build with `make TORCH=full`",
                          dlerror()));
}

/// Only the CUDA runtime that LibTorch brings can tell whether the driver is new enough for it.
void require_working_runtime(void* torch) {
  // A LibTorch that links the runtime statically hides it.
  if (dlsym(torch, "cudaGetDeviceCount") == nullptr) return;
  int count = 0;
  if (const int result = find_function<int(int*)>(torch, "cudaGetDeviceCount")(&count); result != 0) {
    throw Error(
        fmt::format("LibTorch's CUDA does not start ({}); update the driver, or set Torch_DIR to a LibTorch "
                    "that suits it",
                    find_function<const char*(int)>(torch, "cudaGetErrorString")(result)));
  }
}

CudaStatus load() {
  CudaStatus status{.has_kernels = !std::string_view(kBuiltModule).empty()};
  try {
    status.devices = list_cuda_devices();
    require_working_runtime(load_torch_operators());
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
