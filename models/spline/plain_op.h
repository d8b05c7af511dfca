#pragma once

#include <ansatz/models/spline/spline_op.h>

namespace ansatz::detail {

/// spline_layer of the order 0 and with no scale, in LibTorch's own operators. It evaluates every B-spline at every
/// point, by the recursion of Cox and de Boor, and so is many times slower. x may have any number of axes.
at::Tensor plain_spline_layer(const SplineOperands& operands);

}  // namespace ansatz::detail
