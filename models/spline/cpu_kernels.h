// The kernels of cuda/spline_problem.h on the CPU, for float and double. A thread count fixes every bit of the results.
#pragma once

#include <ansatz/cuda/spline_problem.h>

namespace ansatz::detail {

template <class T>
void spline_forward(const SplineProblem<T>& problem, T* y);

template <class T>
void spline_backward(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients);

}  // namespace ansatz::detail
