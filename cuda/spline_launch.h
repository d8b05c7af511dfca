// The module's C interface to the KAN layer's kernels. All arrays are in the device's memory.
#pragma once

#include <ansatz/cuda/spline_problem.h>

namespace ansatz::detail {

/// The forward kernel if `y` is given, and the backward kernel otherwise.
template <class T>
struct SplineLaunch {
  SplineProblem<T> problem;
  T* y;
  const T* upstream;
  SplineGradients<T> gradients;
  bool deterministic;
  T* workspace;  ///< Of gpu::spline_workspace_size numbers.
};

}  // namespace ansatz::detail

extern "C" {

// Each queues the work on a cudaStream_t, and returns null or the cause of the failure as a static string.
const char* ansatz_cuda_spline_float(const ansatz::detail::SplineLaunch<float>* launch, int device, void* stream);
const char* ansatz_cuda_spline_double(const ansatz::detail::SplineLaunch<double>* launch, int device, void* stream);
}
