#include <ansatz/models/spline/cuda_op.h>

#include <ansatz/core/error.h>
#include <ansatz/cuda/runtime.h>
#include <ansatz/cuda/spline_backward.h>
#include <ansatz/models/spline/device_op.h>

#include <c10/core/impl/VirtualGuardImpl.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

c10::Device current_device() { return c10::impl::VirtualGuardImpl(c10::kCUDA).getDevice(); }

template <class T>
void queue(const SplineLaunch<T>& launch) {
  if (launch.problem.order > gpu::kMaxOrder) {
    throw InputError(fmt::format("spline_layer: the order is {}; on a GPU it must be at most {}", launch.problem.order,
                                 gpu::kMaxOrder));
  }
  const c10::DeviceIndex index = current_device().index();
  queue_on_cuda(launch, index, current_cuda_stream(index));
}

struct CudaKernels {
  template <class T>
  static void forward(const SplineProblem<T>& problem, T* y) {
    queue<T>({.problem = problem, .y = y});
  }

  template <class T>
  static void backward(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients) {
    const bool deterministic = at::globalContext().deterministicAlgorithms();
    // LibTorch's allocator reuses this only for later work on the same stream, so it may be freed once that is queued.
    const at::Tensor workspace = at::empty({gpu::spline_workspace_size(problem, gradients, deterministic)},
                                           at::dtype<T>().device(current_device()));
    queue<T>({.problem = problem,
              .upstream = upstream,
              .gradients = gradients,
              .deterministic = deterministic,
              .workspace = workspace.data_ptr<T>()});
  }
};

}  // namespace

void register_cuda_spline_kernels(torch::Library& library) { register_spline_kernels<CudaKernels>(library); }

}  // namespace ansatz::detail
