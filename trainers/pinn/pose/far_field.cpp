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
      if (kind == NonlocalKind::kIntegral) return 0;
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

void note_slope_at_infinity(Expr condition, const Box& face, Ansatz& ansatz, std::map<const Field*, int>& growths) {
  const std::vector<Expr> symbols = symbols_in(condition);
  for (std::size_t axis = 0; axis < face.size() && symbols.size() == 1; ++axis) {
    const Expr x = ansatz.coordinates()[axis].variable;
    const auto order = static_cast<int>(std::ranges::count(symbols[0]->directions, x));
    const Expr rest = substitute({condition}, {{symbols[0], ansatz.graph().constant(0)}})[0];
    if (face[axis].is_point() && std::isinf(face[axis].low) && order > 0 && !rest.is(0) && !varies_along(rest, x))
      growths[ansatz.field_of(symbols[0])] = order;
  }
}

// Without any decay, what a rough mesh leaves far out would outweigh the whole of an eigenfunction's norm.
void note_bound_states(Expr condition, Ansatz& ansatz, std::map<const Field*, int>& growths) {
  constexpr int kBoundStateGrowth = -2;
  for (const Expr e : nodes_below({condition})) {
    if (nonlocal_kind(e) != NonlocalKind::kIntegral ||
        !std::ranges::find(ansatz.coordinates(), e[0][1], &Coordinate::variable)->interval.stretched)
      continue;
    std::map<Expr, Expr> zeros;
    for (const Expr symbol : symbols_in(e)) {
      if (symbol->directions.empty()) zeros[symbol] = ansatz.graph().constant(0);
    }
    for (const auto& [symbol, zero] : substitute({e[0][0]}, zeros)[0].is(0) ? zeros : std::map<Expr, Expr>())
      growths.emplace(ansatz.field_of(symbol), kBoundStateGrowth);
  }
}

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

bool add_implied_growth(const Config& document, const std::vector<Term>& terms, Ansatz& ansatz) {
  std::map<const Field*, int> growths;
  for (const Term& term : std::span(terms).subspan(1)) {
    for (const Residual& residual : term.residuals) {
      note_slope_at_infinity(residual.symbolic, term.box, ansatz, growths);
      if (!ansatz.learned().empty()) note_bound_states(residual.symbolic, ansatz, growths);
    }
  }
  std::erase_if(growths, [](const auto& entry) { return !entry.first->built || entry.first->growth; });
  for (const auto& [field, growth] : growths)
    static_cast<void>(document["fields"][field->written_name()].member_or("growth", std::to_string(growth)));
  return !growths.empty();
}

}  // namespace ansatz::detail
