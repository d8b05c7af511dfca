// What the spline operators do alike on every device: checks, contiguous copies and allocation. A device adds its
// kernels with
//   TORCH_LIBRARY_IMPL(ansatz, CPU, library) { register_spline_kernels<Kernels>(library); }
// where Kernels has two static function templates, which run with the operands' device current:
//   void forward(const SplineProblem<T>&, T* y);
//   void backward(const SplineProblem<T>&, const T* upstream, const SplineGradients<T>&);
// They overwrite their results, and never see an empty batch, input or output.
#pragma once

#include <ATen/ATen.h>
#include <ansatz/cuda/spline_problem.h>
#include <ansatz/models/spline/spline_op.h>
#include <c10/core/DeviceGuard.h>
#include <torch/library.h>

#include <cstdint>
#include <optional>
#include <tuple>

namespace ansatz::detail {

using SplineTuple = std::tuple<at::Tensor, at::Tensor, at::Tensor, at::Tensor, at::Tensor>;

/// The schema's arguments, checked and contiguous. Throws InputError if they do not fit together.
SplineOperands checked_operands(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                                const at::Tensor& base_weight, const at::Tensor& spline_weight,
                                const std::optional<at::Tensor>& scale, std::int64_t degree, std::int64_t extension,
                                std::int64_t base, std::int64_t order);
at::Tensor checked_upstream(const at::Tensor& upstream, const SplineOperands& operands);

/// An empty problem's results are zeros, and any other's are left for the kernels to fill.
bool is_empty(const SplineOperands& operands);
at::Tensor allocate_output(const SplineOperands& operands);
SplineTensors allocate_gradients(const SplineOperands& operands, SplineMask mask);

template <class T>
SplineProblem<T> problem_of(const SplineOperands& operands) {
  return {.batch = operands.x.size(0),
          .inputs = operands.x.size(1),
          .outputs = operands.coefficients.size(2),
          .grid = static_cast<int>(operands.coefficients.size(1)) - operands.spec.degree,
          .degree = operands.spec.degree,
          .order = operands.spec.order,
          .extension = static_cast<int>(operands.spec.extension),
          .base = static_cast<int>(operands.spec.base),
          .x = operands.x.const_data_ptr<T>(),
          .scale = operands.scale.defined() ? operands.scale.const_data_ptr<T>() : nullptr,
          .knots = operands.knots.const_data_ptr<T>(),
          .coefficients = operands.coefficients.const_data_ptr<T>(),
          .base_weight = operands.base_weight.const_data_ptr<T>(),
          .spline_weight = operands.spline_weight.const_data_ptr<T>()};
}

template <class T>
SplineGradients<T> gradients_of(const SplineTensors& tensors) {
  const auto data = [&](SplineSlot slot) { return tensors[slot].defined() ? tensors[slot].data_ptr<T>() : nullptr; };
  return {.x = data(kByX),
          .scale = data(kByScale),
          .coefficients = data(kByCoefficients),
          .base_weight = data(kByBaseWeight),
          .spline_weight = data(kBySplineWeight)};
}

/// Calls body(T{}) for the operands' type T on their device, unless there is nothing to compute.
template <class Body>
void launch_typed(const SplineOperands& operands, const Body& body) {
  if (is_empty(operands) || operands.x.is_meta()) return;
  const c10::DeviceGuard guard(operands.x.device());
  if (operands.x.scalar_type() == at::kFloat) {
    body(float{});
  } else {
    body(double{});
  }
}

template <class Kernels>
at::Tensor forward_on(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                      const at::Tensor& base_weight, const at::Tensor& spline_weight,
                      const std::optional<at::Tensor>& scale, std::int64_t degree, std::int64_t extension,
                      std::int64_t base, std::int64_t order) {
  const SplineOperands operands =
      checked_operands(x, knots, coefficients, base_weight, spline_weight, scale, degree, extension, base, order);
  at::Tensor y = allocate_output(operands);
  launch_typed(operands, [&]<class T>(T) { Kernels::forward(problem_of<T>(operands), y.data_ptr<T>()); });
  return y;
}

template <class Kernels>
SplineTuple backward_on(const at::Tensor& upstream, const at::Tensor& x, const at::Tensor& knots,
                        const at::Tensor& coefficients, const at::Tensor& base_weight, const at::Tensor& spline_weight,
                        const std::optional<at::Tensor>& scale, std::int64_t degree, std::int64_t extension,
                        std::int64_t base, std::int64_t order, SplineMask mask) {
  const SplineOperands operands =
      checked_operands(x, knots, coefficients, base_weight, spline_weight, scale, degree, extension, base, order);
  const at::Tensor seed = checked_upstream(upstream, operands);
  const SplineTensors gradients = allocate_gradients(operands, mask);
  launch_typed(operands, [&]<class T>(T) {
    Kernels::backward(problem_of<T>(operands), seed.const_data_ptr<T>(), gradients_of<T>(gradients));
  });
  return std::tuple_cat(gradients);
}

template <class Kernels>
void register_spline_kernels(torch::Library& library) {
  library.impl("spline_layer", &forward_on<Kernels>);
  library.impl("spline_layer_backward", &backward_on<Kernels>);
}

}  // namespace ansatz::detail
