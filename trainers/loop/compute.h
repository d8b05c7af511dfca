// Where and how an objective is evaluated.
#pragma once

#include <ansatz/core/json/config.h>

#include <optional>
#include <string>

namespace c10 {
struct TensorOptions;
}  // namespace c10

namespace ansatz::detail {

struct Compute {
  bool fused = true;
  bool single_precision = false;
  std::optional<int> cuda_device;

  [[nodiscard]] c10::TensorOptions tensor_options() const;
  [[nodiscard]] std::string device_name() const;
  [[nodiscard]] std::string back_end_name() const { return fused ? "fused" : "tensor"; }
  [[nodiscard]] std::string description() const { return back_end_name() + ", on " + device_name(); }
};

/// Reads `device`, `deterministic`, `precision` and `backend`, and makes sure that the device can be used.
Compute read_compute(const Config& document, bool prefer_tensor = false);

/// For our kernels and LibTorch's alike.
void use_threads(int count);

std::string libtorch_version();

}  // namespace ansatz::detail
