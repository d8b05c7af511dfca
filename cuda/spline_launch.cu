#include <ansatz/cuda/spline_launch.h>

#include <ansatz/cuda/spline_backward.h>
#include <ansatz/cuda/spline_forward.h>
#include <ansatz/cuda/stream_device.cuh>

namespace ansatz::detail::gpu {
namespace {

template <class T>
const char* queue(const SplineLaunch<T>& launch, int index, void* stream) {
  StreamDevice device(index, stream);
  if (launch.y != nullptr) {
    launch_spline_forward(device, launch.problem, launch.y);
  } else {
    launch_spline_backward(device, launch.problem, launch.upstream, launch.gradients, launch.deterministic,
                           launch.workspace);
  }
  return device.failure();
}

}  // namespace
}  // namespace ansatz::detail::gpu

const char* ansatz_cuda_spline_float(const ansatz::detail::SplineLaunch<float>* launch, int device, void* stream) {
  return ansatz::detail::gpu::queue(*launch, device, stream);
}

const char* ansatz_cuda_spline_double(const ansatz::detail::SplineLaunch<double>* launch, int device, void* stream) {
  return ansatz::detail::gpu::queue(*launch, device, stream);
}
