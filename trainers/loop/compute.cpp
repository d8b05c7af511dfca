#include <ansatz/trainers/loop/compute.h>

#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/core/text.h>
#include <ansatz/core/threads.h>
#include <ansatz/cuda/runtime.h>

#include <ATen/Context.h>
#include <ATen/Parallel.h>
#include <c10/core/TensorOptions.h>
#include <torch/version.h>

#include <algorithm>
#include <charconv>

namespace ansatz::detail {
namespace {

std::optional<int> read_cuda_device(const Config& config) {
  const std::string name = config.text();
  if (name == "cpu") return std::nullopt;
  // The ranks on a machine take its GPUs in turn.
  int index =
      name == "cuda" ? job_place().rank_on_machine % std::max(1, static_cast<int>(cuda_status().devices.size())) : -1;
  const char* end = name.data() + name.size();
  if (name.starts_with("cuda:") && std::from_chars(name.data() + 5, end, index).ptr != end) index = -1;
  if (index < 0) config.fail("must be `cpu`, `cuda` or a numbered one such as `cuda:1`, not " + quote(name));
  try {
    require_cuda_device(index);
  } catch (const InputError& error) {
    config.fail(error.what());
  }
  return index;
}

}  // namespace

c10::TensorOptions Compute::tensor_options() const {
  return c10::TensorOptions(single_precision ? at::kFloat : at::kDouble).device(c10::Device(device_name()));
}

std::string Compute::device_name() const { return cuda_device ? "cuda:" + std::to_string(*cuda_device) : "cpu"; }

Compute read_compute(const Config& document, bool prefer_tensor) {
  Compute compute;
  compute.cuda_device = read_cuda_device(document.member_or("device", R"("cpu")"));
  // The CPU is deterministic anyway. This setting is LibTorch's, and holds for the whole process.
  const bool deterministic =
      (compute.cuda_device || document.has("deterministic")) && document.boolean_or("deterministic", false);
  if (compute.cuda_device) at::globalContext().setDeterministicAlgorithms(deterministic, /*warn_only=*/false);
  compute.single_precision = document.choice_or<bool>("precision", false, {{"float64", false}, {"float32", true}});
  const bool can_fuse = !compute.cuda_device && !compute.single_precision;
  compute.fused = document.member_or("backend", R"("auto")")
                      .choice<bool>({{"auto", can_fuse && !prefer_tensor}, {"fused", true}, {"tensor", false}});
  if (compute.fused && !can_fuse) {
    document["backend"].fail("the fused back end runs in float64 on the CPU; choose `tensor` or `auto`");
  }
  return compute;
}

void use_threads(int count) {
  at::set_num_threads(count);
  set_thread_count(count);
}

std::string libtorch_version() { return TORCH_VERSION; }

}  // namespace ansatz::detail
