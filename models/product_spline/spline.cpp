#include <ansatz/models/spline.h>

#include <ansatz/models/module/call_scope.h>
#include <ansatz/models/module/structured_module-inl.h>
#include <ansatz/models/product_spline/axis_splines.h>
#include <ansatz/models/product_spline/fused_spline.h>
#include <ansatz/models/product_spline/tensor_spline.h>

#include <ATen/ATen.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ostream>

namespace ansatz {

SplineImpl::SplineImpl(SplineOptions options) : StructuredModule(std::move(options)) { reset(); }

void SplineImpl::declare(detail::Parts& parts) {
  std::vector<std::int64_t> shape(options_.axes.size() + 1, options_.outputs);
  std::ranges::transform(options_.axes, shape.begin(), &SplineAxis::size);
  coefficients_ = parts.parameter("coefficients", shape);
}

void SplineImpl::reset_parameters() {
  SplineOptions seeded = options_;
  seeded.seed = detail::effective_seed(options_.seed);
  coefficients_.detach().copy_(
      at::tensor(detail::initial_coefficients(seeded), at::kDouble).view(coefficients_.sizes()));
}

void SplineImpl::pretty_print(std::ostream& stream) const {
  std::vector<int> degrees(options_.axes.size());
  std::ranges::transform(options_.axes, degrees.begin(), &SplineAxis::degree);
  stream << fmt::format("ansatz::Spline(degree=[{}], coefficients=[{}])", fmt::join(degrees, ", "),
                        fmt::join(coefficients_.sizes().vec(), ", "));
}

at::Tensor SplineImpl::forward(const at::Tensor& x) {
  detail::require_last_axis(x, inputs(), "spline");
  const detail::FullPrecision precision(x, coefficients_);
  const at::Tensor y =
      detail::spline_values(options_, precision.operand(coefficients_), precision.operand(x).reshape({-1, inputs()}));
  // Its shape is taken from x by an operator, so that a trace serves any batch.
  const at::Tensor like = x.narrow(-1, 0, 1) + y.new_zeros({outputs()});
  return precision.result(y.reshape_as(like));
}

std::unique_ptr<detail::FusedJets> SplineImpl::fused_jets(const detail::JetBasis& basis) const {
  return detail::make_fused_spline(options_, basis);
}

std::unique_ptr<detail::TensorJets> SplineImpl::tensor_jets(const detail::JetBasis& basis) const {
  return detail::make_tensor_spline(options_, basis);
}

template class StructuredModule<SplineImpl, SplineOptions>;

}  // namespace ansatz
