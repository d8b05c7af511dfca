#include <ansatz/trainers/pinn/judge/stability.h>

#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <ATen/ATen.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using Eigenvalues = std::vector<std::complex<double>>;

// Of the shifted inverse, which turns the constraints' infinite eigenvalues into zeros. No tidy number equals it.
constexpr double kShift = std::numbers::e;
// A larger eigenvalue is one of those infinite ones, but for rounding.
constexpr double kLargest = 1e6;
// A value and its mirror image may differ by this fraction through rounding.
constexpr double kSymmetryRounding = 1e-12;

class Discretization {
 public:
  Discretization(const StabilityProblem& problem, const PinnModel& model, std::span<const double> x, int count)
      : problem_(problem), model_(model), ansatz_(model.ansatz()), x_(x), axes_(problem.axes), count_(count) {
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      symmetries_.emplace_back();
      for (const Field& field : ansatz_.fields()) symmetries_[axis].push_back(symmetry_of(field, axis));
      axes_[axis].mirrored = axes_[axis].mirrored && std::ranges::count(symmetries_[axis], Symmetry::kNone) == 0;
    }
  }

  Eigenvalues eigenvalues() {
    std::vector<at::Tensor> lines;
    lines.reserve(axes_.size());
    for (const ModeAxis& axis : axes_) lines.push_back(to_tensor(axis.nodes(count_)));
    const at::Tensor grid = at::stack(at::meshgrid(lines, "ij")).flatten(1);
    const Columns points = to_columns(grid);
    std::vector<at::Tensor> rates;
    std::vector<at::Tensor> masses;
    for (std::size_t field = 0; field < problem_.equations.size(); ++field) {
      rates.push_back(linearize(problem_.equations[field], points));
      masses.push_back(perturbation(ansatz_.fields()[field].symbol, points) * (problem_.evolves[field] ? 1 : 0));
    }
    for (const StabilityProblem::Condition& condition : problem_.conditions) {
      const at::Tensor there = (grid[static_cast<std::int64_t>(condition.axis)] == condition.position).unsqueeze(1);
      rates[condition.field] = at::where(there, linearize(condition.equation, points), rates[condition.field]);
      masses[condition.field].masked_fill_(there, 0);
    }
    const at::Tensor mass = at::cat(masses);
    const at::Tensor shifted = at::cat(rates) - kShift * mass;
    const at::Tensor sizes = shifted.abs().amax(1, true);
    const at::Tensor inverse = std::get<0>(at::linalg_solve_ex(shifted / sizes, mass / sizes));
    if (!inverse.isfinite().all().item<bool>()) return {};
    Eigenvalues values;
    for (const std::vector<double>& parts : to_columns(at::view_as_real(at::linalg_eigvals(inverse)))) {
      const std::complex<double> reciprocal(parts[0], parts[1]);
      if (std::abs(reciprocal) * kLargest > 1) values.push_back(kShift + 1.0 / reciprocal);
    }
    return values;
  }

 private:
  [[nodiscard]] std::vector<double> values_of(Expr symbolic, const Columns& points) const {
    return model_.evaluate(Program(ansatz_, {ansatz_.expand(symbolic)}), x_, points)[0];
  }

  [[nodiscard]] Symmetry symmetry_of(const Field& field, std::size_t axis) const {
    Columns pair;
    for (const ModeAxis& side : axes_) pair.emplace_back(2, side.interval.graded(0.37));
    pair[axis][1] *= -1;
    const std::vector<double> u = values_of(field.symbol, pair);
    if (std::abs(u[0] - u[1]) <= kSymmetryRounding * std::abs(u[0])) return Symmetry::kEven;
    return std::abs(u[0] + u[1]) <= kSymmetryRounding * std::abs(u[0]) ? Symmetry::kOdd : Symmetry::kNone;
  }

  // From the coefficients of all fields to a derivative of one, at the points.
  [[nodiscard]] at::Tensor perturbation(Expr symbol, const Columns& points) const {
    const std::int64_t field = ansatz_.field_of(symbol) - ansatz_.fields().data();
    at::Tensor product = at::ones({std::ssize(points[0]), 1}, at::kDouble);
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      const auto order = static_cast<int>(std::ranges::count(symbol->directions, ansatz_.coordinates()[axis].variable));
      const at::Tensor factor =
          to_tensor(axes_[axis].values(count_, symmetries_[axis][field], order, points[axis])).t();
      product = (product.unsqueeze(2) * factor.unsqueeze(1)).flatten(1);
    }
    const std::int64_t size = product.size(1);
    return at::constant_pad_nd(product, {field * size, (std::ssize(ansatz_.fields()) - field - 1) * size});
  }

  // The chain rule, with each field's derivative and each nonlocal term as a variable.
  at::Tensor linearize(Expr equation, const Columns& points) {  // NOLINT(misc-no-recursion): terms may nest.
    const Localized localized = localize({equation}, ansatz_.coordinate_variables());
    std::map<Expr, Expr> opened;
    std::map<Expr, Expr> closed;
    std::map<Expr, at::Tensor> changes;
    for (const Expr e : nodes_below(localized.results)) {
      if (ansatz_.field_of(e) == nullptr) continue;
      const Expr variable = opened[e] = ansatz_.graph().variable("(symbol " + std::to_string(e.id()) + ")");
      closed[variable] = e;
      changes[variable] = perturbation(e, points);
    }
    for (const Localized::Term& term : localized.terms) {
      const NonlocalRule rule = nonlocal_rule(term.kind, ansatz_.box()[0], ansatz_.nonlocal_resolution(), points[0]);
      closed[term.variable] = term.source;
      changes[term.variable] =
          to_tensor(rule.weights).view({std::ssize(points[0]), -1}).mm(linearize(term.operand, {rule.nodes}));
    }
    const Expr open = substitute(localized.results, opened)[0];
    at::Tensor matrix = at::zeros_like(perturbation(ansatz_.fields()[0].symbol, points));
    for (const auto& [variable, change] : changes)
      matrix += to_tensor(values_of(substitute({derivative(open, variable)}, closed)[0], points)).unsqueeze(1) * change;
    return matrix;
  }

  const StabilityProblem& problem_;
  const PinnModel& model_;
  Ansatz& ansatz_;
  std::span<const double> x_;
  std::vector<ModeAxis> axes_;
  int count_;
  /// [axis][field]
  std::vector<std::vector<Symmetry>> symmetries_;
};

}  // namespace

Spectrum linear_spectrum(const StabilityProblem& problem, const PinnModel& model, std::span<const double> x) {
  Spectrum spectrum;
  for (const int count : problem.resolutions)
    spectrum.add_resolution(Discretization(problem, model, x, count).eigenvalues(), problem.tolerance);
  spectrum.keep_leading(problem.modes);
  return spectrum;
}

}  // namespace ansatz::detail
