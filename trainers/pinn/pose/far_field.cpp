#include <ansatz/trainers/pinn/pose/far_field.h>

#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

Expr scaled_square(const Coordinate& c) { return power((c.variable - c.interval.origin) / c.interval.scale, 2); }

// Counts powers of the distance. Other functions count as bounded, which errs towards weighting the far field less.
class DegreeCounter {
 public:
  explicit DegreeCounter(Ansatz& ansatz) : ansatz_(ansatz) {}

  double of(Expr root) {
    for (const Expr e : nodes_below({root})) degrees_[e] = from_operands(e);
    return degrees_[root];
  }

 private:
  [[nodiscard]] bool is_infinite(Expr variable) const {
    return std::ranges::any_of(ansatz_.coordinates(),
                               [&](const Coordinate& c) { return c.variable == variable && c.interval.stretched; });
  }

  double from_operands(Expr e) {
    if (const Field* field = ansatz_.field_of(e)) {
      const auto order = std::ranges::count_if(e->directions, [this](Expr d) { return is_infinite(d); });
      return field->growth.value_or(0) - static_cast<double>(order);
    }
    if (const std::optional<NonlocalKind> kind = nonlocal_kind(e)) {
      const double own = degrees_[e[0][0]];
      return (kind == NonlocalKind::kHilbert ? std::max(own, -1.0) : std::max(own + 1, 0.0)) -
             std::ssize(e->directions);
    }
    switch (e->op) {
      case Op::kVariable: return is_infinite(e) ? 1 : 0;
      case Op::kAdd:
      case Op::kSubtract:
      case Op::kHypot:
      case Op::kMin:
      case Op::kMax: return std::max(degrees_[e[0]], degrees_[e[1]]);
      case Op::kIf: return std::max(degrees_[e[1]], degrees_[e[2]]);
      case Op::kMultiply:
      case Op::kGate: return degrees_[e[0]] + degrees_[e[1]];
      case Op::kDivide: return degrees_[e[0]] - degrees_[e[1]];
      case Op::kNegate:
      case Op::kAbs: return degrees_[e[0]];
      case Op::kSqrt: return degrees_[e[0]] / 2;
      case Op::kCbrt: return degrees_[e[0]] / 3;
      case Op::kPower: return degrees_[e[0]] * ansatz_.initial_value(e[1]).value_or(0);
      default: return 0;
    }
  }

  Ansatz& ansatz_;
  std::map<Expr, double> degrees_;
};

}  // namespace

Expr far_field_factor(Expr equation, Ansatz& ansatz) {
  const Expr one = ansatz.graph().constant(1);
  bool growth_known = true;
  for (const Expr e : nodes_below({equation})) {
    const Field* field = ansatz.field_of(e);
    if (field == nullptr) continue;
    if (!field->built) return one;
    growth_known = growth_known && field->growth;
  }
  Expr rho_squared = one;
  for (const Coordinate& c : ansatz.coordinates()) {
    if (c.interval.stretched) rho_squared = rho_squared + scaled_square(c);
  }
  const double degree = DegreeCounter(ansatz).of(equation);
  // Amplifying the far field is safe only if the ansatz is known to decay as fast as the factor grows.
  return power(rho_squared, -(growth_known ? degree : std::max(degree, 0.0)) / 2);
}

}  // namespace ansatz::detail
