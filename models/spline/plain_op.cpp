#include <ansatz/models/spline/plain_op.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

// From [..., in, 1] to [..., in, G + k].
at::Tensor all_splines(const at::Tensor& x, const at::Tensor& knots, const SplineSpec& spec) {
  const int k = spec.degree;
  const auto from = [](const at::Tensor& tensor, int first) { return tensor.slice(-1, first); };
  const auto until = [](const at::Tensor& tensor, int left_out) { return tensor.slice(-1, 0, -left_out); };
  const bool is_linear = spec.extension == SplineExtension::kLinear;
  const at::Tensor inside = is_linear ? x.maximum(knots.slice(1, k, k + 1)).minimum(knots.slice(1, -k - 1, -k)) : x;
  at::Tensor passed = inside >= knots;
  if (spec.extension != SplineExtension::kZero) {
    // The end intervals of the grid reach to infinity.
    const at::Tensor position = at::arange(knots.size(1), knots.device());
    passed = passed.logical_or(position <= k).logical_and(position < knots.size(1) - k - 1);
  }
  at::Tensor values = until(passed.to(x.scalar_type()), 1) - from(passed.to(x.scalar_type()), 1);
  at::Tensor shares;
  for (int d = 1; d <= k; ++d) {
    shares = values / (from(knots, d) - until(knots, d));
    values = (inside - until(knots, d + 1)) * until(shares, 1) + (from(knots, d + 1) - inside) * from(shares, 1);
  }
  return is_linear ? values + (x - inside) * k * (until(shares, 1) - from(shares, 1)) : values;
}

}  // namespace

at::Tensor plain_spline_layer(const SplineOperands& operands) {
  const auto& [x, knots, coefficients, base_weight, spline_weight, scale, spec] = operands;
  const at::Tensor weights = (coefficients * spline_weight.unsqueeze(1)).flatten(0, 1);
  at::Tensor y = all_splines(x.unsqueeze(-1), knots, spec).flatten(-2).matmul(weights);
  if (spec.base == KanBase::kNone) return y;
  return y + (spec.base == KanBase::kSilu ? at::silu(x) : x).matmul(base_weight);
}

}  // namespace ansatz::detail
