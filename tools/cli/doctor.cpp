#include <ansatz/tools/cli/commands.h>

#include <ansatz/ansatz.h>
#include <ansatz/core/expr/tape_kernel.h>
#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>
#include <ansatz/cuda/runtime.h>
#include <ansatz/models/spline/cuda_check.h>
#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/pinn/judge/self_test.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

void print_line(std::string_view name, std::string_view value) { fmt::print("{:21}{}\n", name, value); }

bool compare_back_ends(const Compute& compute) {
  const double difference = back_end_difference(compute);
  // Sums of thousands of float64 terms, taken in different orders, differ by less than this.
  constexpr double kRoundingOfSums = 1e-11;
  const bool agree = difference <= kRoundingOfSums;
  print_line(
      "self-test on " + compute.device_name(),
      fmt::format("{}: the tensor back end differs from the fused one by {:.1e}", agree ? "ok" : "FAILED", difference));
  return agree;
}

bool self_test(const Compute& compute) {
  bool sound = compare_back_ends(compute);
  if (compute.cuda_device && !cuda_status().has_kernels) {
    print_line("", "no KAN kernels: for a KAN on this device, put nvcc on the PATH and run `make` again");
    return sound;
  }
  for (const Check& check : check_spline_kernels(compute.device_name())) {
    print_line("", fmt::format("{}: {}: {}", check.passed ? "ok" : "FAILED", check.name, check.detail));
    sound = sound && check.passed;
  }
  return sound;
}

}  // namespace

int doctor_command() {
  const CudaStatus cuda = cuda_status();
  print_line("ansatz", version());
  print_line("LibTorch", libtorch_version());
  print_line("compiler", ANSATZ_COMPILER);
  print_line("vector instructions", vector_instructions());
  print_line("threads", std::to_string(thread_count()));
  print_line("memory", format_bytes(usable_memory()));
  if (cuda.devices.empty()) print_line("CUDA", "not available: " + cuda.reason);
  bool sound = self_test({.fused = false});
  for (int index = 0; index < std::ssize(cuda.devices); ++index) {
    const CudaDevice& device = cuda.devices[index];
    print_line(fmt::format("cuda:{}", index),
               fmt::format("{}, {}, compute capability {}.{}", device.name,
                           format_bytes(static_cast<double>(device.memory_bytes)), device.major, device.minor));
    if (cuda.reason.empty()) sound = self_test({.fused = false, .cuda_device = index}) && sound;
  }
  if (!cuda.devices.empty() && !cuda.reason.empty()) print_line("CUDA", "not usable: " + cuda.reason);
  return sound ? kExitDone : kExitFailed;
}

}  // namespace ansatz::detail
