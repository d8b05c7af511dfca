// The fused operator of a KAN layer. With the edges phi_io of cuda/spline_problem.h, and d = spec.order,
//   y[..., o] = sum over i of scale[..., i] * phi_io^(d)(x[..., i]).
// The dispatcher knows it as ansatz::spline_layer, and its gradients as ansatz::spline_layer_backward.
#pragma once

#include <ATen/core/Tensor.h>
#include <ansatz/models/kan_options.h>

#include <array>

namespace ansatz {

struct SplineSpec {
  /// From 1 to 7.
  int degree = 3;
  SplineExtension extension = SplineExtension::kPolynomial;
  KanBase base = KanBase::kSilu;
  /// Of the derivative that is taken of every edge; it may exceed the degree.
  int order = 0;
};

/// `x` and `scale` are [..., in], `knots` [in, G + 2k + 1] and increasing, `coefficients` [in, G + k, out], and the
/// weights [in, out]: all float32 or all float64, on one device. If `x` or the coefficients have 16 bits, all are first
/// widened. An undefined scale stands for ones. The result is differentiable to any order in everything but the knots.
/// Throws InputError if the operands do not fit together.
at::Tensor spline_layer(const at::Tensor& x, const at::Tensor& knots, const at::Tensor& coefficients,
                        const at::Tensor& base_weight, const at::Tensor& spline_weight, const SplineSpec& spec = {},
                        const at::Tensor& scale = {});

namespace detail {

/// The operands of spline_layer, with `x` and `scale` as matrices.
struct SplineOperands {
  at::Tensor x;
  at::Tensor knots;
  at::Tensor coefficients;
  at::Tensor base_weight;
  at::Tensor spline_weight;
  at::Tensor scale;
  SplineSpec spec;
};

/// The positions in a SplineMask and among the gradients.
enum SplineSlot : std::uint8_t { kByX, kByCoefficients, kByBaseWeight, kBySplineWeight, kByScale, kSplineSlots };
using SplineMask = std::array<bool, kSplineSlots>;
using SplineTensors = std::array<at::Tensor, kSplineSlots>;

/// The gradients of sum(upstream * y) that `mask` asks for; the others are undefined. They are differentiable too.
SplineTensors spline_layer_backward(const at::Tensor& upstream, const SplineOperands& operands, SplineMask mask);

}  // namespace detail
}  // namespace ansatz
