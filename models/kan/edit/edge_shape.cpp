#include <ansatz/models/kan/edit/edge_shape.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

constexpr std::array kProbes{0.013, 0.11, 0.37, 0.59, 0.83, 0.97, 1.21, 1.93, 2.71, 4.3, 7.7};
/// A least value below this share of its neighbour's may hide a zero between them.
constexpr double kUnresolvedDip = 0.4;
/// Fewer finite probes could lie on a line by chance.
constexpr std::size_t kFewestProbes = 4;
/// An identity between values of f holds to this share of their size, which leaves room for rounding.
constexpr double kIdentityTolerance = 1e-12;
/// A bump or a dip turns no more often than this.
constexpr int kMostTurnsOfBump = 2;

// Adds expressions that change sign where e vanishes, as far as e's form tells.
void add_zeros(Expr e, std::vector<Expr>& guards) {
  while (e->op == Op::kAbs || e->op == Op::kNegate || (e->op == Op::kPower && e[1].constant()) ||
         (e->op == Op::kMultiply && (e[0].constant() || e[0] == e[1])))
    e = e[e->op == Op::kMultiply ? 1 : 0];
  if (!e.constant()) guards.push_back(e);
}

Tape guard_tape(const std::string& function) {
  Graph graph;
  const Expr x = graph.variable("x");
  std::vector<Expr> guards;
  for (const Expr e : nodes_below({apply_function(function, x)})) {
    switch (e->op) {
      case Op::kDivide: add_zeros(e[1], guards); break;
      case Op::kPower:
        if (const double p = e[1].constant().value_or(-1); p < 0 || p != std::floor(p)) add_zeros(e[0], guards);
        break;
      case Op::kSqrt:
      case Op::kCbrt:
      case Op::kLog:
      case Op::kLog2:
      case Op::kLog10: add_zeros(e[0], guards); break;
      case Op::kLog1p: add_zeros(1 + e[0], guards); break;
      case Op::kTan: add_zeros(apply(Op::kCos, e[0]), guards); break;
      case Op::kAsin:
      case Op::kAcos:
      case Op::kAtanh: add_zeros(1 + e[0], guards); [[fallthrough]];
      case Op::kAcosh: add_zeros(1 - e[0], guards); break;
      default: break;
    }
  }
  return {{x}, guards};
}

Tape slope_tape(const std::string& function) {
  Graph graph;
  const Expr x = graph.variable("x");
  return {{x}, {derivative(apply_function(function, x), x)}};
}

// A zero that only touches the axis shows as a dip that the points do not resolve.
bool avoids_zero(const Lanes& guard) {
  const double sign = guard[0] < 0 ? -1 : 1;
  for (int i = 0; i < kBlock; ++i) {
    const double here = sign * guard[i];
    if (!(here > 0)) return false;
    if (i == 0 || i + 1 == kBlock) continue;
    const double before = sign * guard[i - 1];
    const double after = sign * guard[i + 1];
    if (here <= std::min(before, after) && here < kUnresolvedDip * std::max(before, after)) return false;
  }
  return true;
}

// Whether g = p f + q wherever f is finite.
bool is_affine_in(std::vector<double> f, std::vector<double> g) {
  std::size_t count = 0;
  double size = 0;
  for (std::size_t i = 0; i < f.size(); ++i) {
    if (!std::isfinite(f[i])) continue;
    size = std::max(size, std::abs(g[i]));
    f[count] = f[i];
    g[count++] = g[i];
  }
  f.resize(count);
  g.resize(count);
  return count >= kFewestProbes && std::isfinite(size) && fit_line(f, g).misfit <= kIdentityTolerance * size;
}

}  // namespace

EdgeShape::EdgeShape(const std::string& function)
    : value_tape_(function_tape(function, 0)),
      slope_tape_(slope_tape(function)),
      guard_tape_(guard_tape(function)),
      value_runner_(value_tape_),
      slope_runner_(slope_tape_),
      guard_runner_(guard_tape_) {
  classify();
}

bool EdgeShape::is_regular(double from, double to) {
  if (guard_tape_.output_registers.empty()) return true;
  Lanes& u = guard_runner_.inputs()[0];
  for (int i = 0; i < kBlock; ++i) u[i] = from + (to - from) * i / (kBlock - 1);
  u[kBlock - 1] = to;
  guard_runner_.run();
  for (std::size_t k = 0; k < guard_tape_.output_registers.size(); ++k) {
    if (!avoids_zero(guard_runner_.output(k))) return false;
  }
  return true;
}

bool EdgeShape::oscillates() {
  std::vector<double> u(64);
  for (int i = 0; i < std::ssize(u); ++i) u[i] = 0.1 + 0.31 * i;
  std::vector<double> slope;
  slopes(u, slope);
  int turns = 0;
  for (std::size_t i = 1; i < slope.size(); ++i) turns += slope[i - 1] * slope[i] < 0 ? 1 : 0;
  return turns > kMostTurnsOfBump;
}

void EdgeShape::classify() {
  std::vector<double> u(kProbes.begin(), kProbes.end());
  for (const double probe : kProbes) u.push_back(-1.1 * probe);
  const auto at = [&](double a, double b) {
    std::vector<double> moved = u;
    for (double& value : moved) value = a * value + b;
    std::vector<double> result;
    values(moved, result);
    return result;
  };
  const std::vector<double> f = at(1, 0);
  if (std::ranges::all_of(f, [&](double value) { return value == f[0]; })) {
    kind_ = ShapeKind::kConstant;
    return;
  }
  std::vector<double> slope;
  slopes(u, slope);
  const bool scales = is_affine_in(f, at(0.61, 0));
  const bool shifts = is_affine_in(f, at(1, 0.43));
  has_parity_ = is_affine_in(f, at(-1, 0));
  if (scales && shifts) {
    kind_ = ShapeKind::kLinear;
  } else if (scales) {
    kind_ = std::ranges::count(slope, 0.0) == std::ssize(slope) ? ShapeKind::kStep : ShapeKind::kHomogeneous;
  } else if (shifts) {
    kind_ = ShapeKind::kExponential;
  } else {
    constexpr double kPi = std::numbers::pi;
    if (is_affine_in(f, at(1, 2 * kPi))) period_ = is_affine_in(f, at(1, kPi)) ? kPi : 2 * kPi;
    if (period_ == kPi && is_affine_in(slope, at(1, kPi / 2))) kind_ = ShapeKind::kSinusoid;
  }
}

}  // namespace ansatz::detail
