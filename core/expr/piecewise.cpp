#include <ansatz/core/expr/piecewise.h>

namespace ansatz::detail {

Expr polynomial(Expr u, std::span<const double> coefficients) {
  Expr value = u.graph().constant(0);
  for (std::size_t power = coefficients.size(); power-- > 0;) value = coefficients[power] + value * u;
  return value;
}

Expr piecewise(Expr x, std::span<const double> breaks, std::span<const Expr> pieces) {  // NOLINT(misc-no-recursion)
  if (breaks.empty()) return pieces[0];
  const std::size_t middle = breaks.size() / 2;
  const Expr is_left = apply(Op::kLess, x, x.graph().constant(breaks[middle]));
  const Expr left = piecewise(x, breaks.first(middle), pieces.first(middle + 1));
  return apply(Op::kIf, is_left, left, piecewise(x, breaks.subspan(middle + 1), pieces.subspan(middle + 1)));
}

}  // namespace ansatz::detail
