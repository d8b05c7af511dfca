#include <ansatz/trainers/pinn/find/eigenpair.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/finish/diagnosis.h>
#include <ansatz/trainers/pinn/pose/nonlocal.h>

#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

constexpr int kKrylovVectors = 24;
// Of its own length. What is left of a Krylov vector below this is rounding, so the space is complete.
constexpr double kKrylovRounding = 1e-9;
// Of the initial value, which may be an eigenvalue itself or lie midway between two.
constexpr double kShiftOffset = 1e-4;
// So many squarings tell eigenvalues apart that differ by that offset.
constexpr int kSquarings = 24;

struct Normalization {
  const Term* term;
  const Residual* residual;
};

Expr at_amplitude(Expr e, const std::vector<Expr>& jets, Expr amplitude) {
  std::map<Expr, Expr> scaled;
  for (const Expr jet : jets) scaled[jet] = amplitude * jet;
  return substitute({e}, scaled)[0];
}

// An integral of nothing is nothing.
bool holds_at_zero(Expr symbolic) {
  std::map<Expr, Expr> zeros;
  for (const Expr e : nodes_below({symbolic})) {
    if (is_symbol(e) || nonlocal_kind(e)) zeros[e] = e.graph().constant(0);
  }
  return substitute({symbolic}, zeros)[0].is(0);
}

bool is_linear_in_fields(Expr symbolic) {
  const Expr amplitude = symbolic.graph().variable("(amplitude)");
  return derivative(at_amplitude(symbolic, symbols_in(symbolic), amplitude), {amplitude, amplitude}).is(0);
}

// A nonlinear equation with a value at a point is more likely a profile, which is nowhere near its linearisation.
std::optional<Normalization> normalization_of(const PinnExperiment& experiment) {
  const Ansatz& ansatz = experiment.model->ansatz();
  std::vector<Normalization> found;
  bool is_linear = true;
  for (const Term& term : experiment.terms) {
    for (const Residual& residual : term.residuals) {
      if (residual.derived || term.kind == Term::Kind::kData || term.kind == Term::Kind::kEnergy) return std::nullopt;
      if (!holds_at_zero(residual.symbolic)) found.push_back({&term, &residual});
      if (term.kind == Term::Kind::kEquations) is_linear = is_linear && is_linear_in_fields(residual.symbolic);
    }
  }
  if (ansatz.learned().size() != 1 || found.size() != 1 || dimension(found[0].term->box) > 0) return std::nullopt;
  const auto is_integral = [](Expr e) { return nonlocal_kind(e) == NonlocalKind::kIntegral; };
  return is_linear || std::ranges::any_of(nodes_below({found[0].residual->symbolic}), is_integral)
             ? std::optional(found[0])
             : std::nullopt;
}

// Without the rows that zero does not satisfy.
std::vector<PosedTerm> linearized(const PosedProblem& posed) {
  Graph& graph = posed.ansatz().graph();
  const Expr amplitude = graph.variable("(amplitude)");
  std::vector<PosedTerm> terms = posed.terms();
  for (PosedTerm& term : terms) {
    for (const Expr row : std::exchange(term.rows, {})) {
      const Expr scaled = at_amplitude(row, posed.jets_in({row}), amplitude);
      const std::vector<Expr> series =
          substitute({scaled, derivative(scaled, amplitude)}, {{amplitude, graph.constant(0)}});
      if (series[0].is(0) || &term == terms.data()) term.rows.push_back(series[1]);
    }
  }
  std::erase_if(terms, [](const PosedTerm& term) { return term.rows.empty(); });
  return terms;
}

// A u = -B g, for a smooth g without any symmetry. Its solution oscillates as the modes near the shift do, so a mesh
// that resolves it holds them.
std::vector<PosedTerm> forced(const PosedProblem& posed, std::vector<PosedTerm> terms, double shift) {
  Ansatz& ansatz = posed.ansatz();
  Expr g = ansatz.graph().constant(1);
  for (double slant = 0.7; const Coordinate& c : ansatz.coordinates()) {
    const Interval& side = c.interval;
    const Expr u =
        side.stretched ? (c.variable - side.origin) / side.scale : (c.variable - side.low) / (side.high - side.low);
    g = g * (side.stretched
                 ? apply(Op::kSech, u - slant)
                 : apply(Op::kExp, slant * (c.periodic ? apply(Op::kSin, 1 + 2 * std::numbers::pi * u) : 2 * u)));
    slant += 0.4;
  }
  const Expr free = posed.unknowns().back();
  for (PosedTerm& term : terms) {
    for (Expr& row : term.rows) {
      std::map<Expr, Expr> forcing;
      for (const Expr jet : posed.jets_in({row})) forcing[jet] = derivative(g, jet->directions);
      row = substitute({row + substitute({derivative(row, free)}, forcing)[0]},
                       {{free, ansatz.graph().constant(shift)}})[0];
    }
  }
  return terms;
}

// Replaces the functions by the mode, and the parameter by its eigenvalue.
void find_mode(const MeshProblem& pencil, MeshSolution& solution, double shift) {
  Vector<double>& x = solution.functions.x;
  const Index last = x.size() - 1;
  const Vector<double> origin = shift * Vector<double>::Unit(x.size(), last);
  MeshSystem system(pencil, solution.functions.mesh, 1);
  system.weigh(origin, solution.sizes, {.extension = extension_weight(solution)});
  DampedSolver solver(system);
  const auto inner = [&](const Vector<double>& a, const Vector<double>& b) {
    return a.dot(system.masses().cwiseProduct(b));
  };
  x[last] = 0;
  std::vector<Vector<double>> basis{x / std::sqrt(inner(x, x))};
  Dense<double> h = Dense<double>::Zero(kKrylovVectors + 1, kKrylovVectors);
  Index count = 0;
  while (count < kKrylovVectors && count < std::ssize(basis)) {
    system.linearize(origin + basis.back());
    const TermRows image = system.push(Vector<double>::Unit(x.size(), last));
    system.linearize(origin);
    Vector<double> next = solver.solve(system.pull(image), kLeastDamping).value_or(0 * x);
    const double length = std::sqrt(inner(next, next));
    for (Index k = 0; k < 2 * std::ssize(basis); ++k) {
      const double part = inner(next, basis[k % basis.size()]);
      h(k % std::ssize(basis), count) += part;
      next -= part * basis[k % basis.size()];
    }
    const double rest = h(count + 1, count) = std::sqrt(inner(next, next));
    if (rest > kKrylovRounding * length) basis.emplace_back(next / rest);
    ++count;
  }
  const Dense<double> square = h.topLeftCorner(count, count);
  Dense<double> power = square;
  for (int k = 0; k < kSquarings; ++k) power = product(power, power).normalized();
  const Dense<double> weights = power.col(0).normalized();
  x.setZero();
  for (Index k = 0; k < count; ++k) x += weights(k, 0) * basis[k];
  x[last] = shift - 1 / weights.col(0).dot(product(square, weights).col(0));
}

// The condition is taken to be a power of the amplitude.
double amplitude_for(const Normalization& normalization, const PosedProblem& posed, const MeshFunctions& mode,
                     const Config& document) {
  const std::vector<Term>& terms = posed.fields().experiment().terms;
  std::array<double, 3> values{};
  for (int k = 0; k < 3; ++k) {
    MeshFunctions scaled = mode;
    scaled.x.head(scaled.x.size() - 1) *= k;
    const PinnExperiment trial = posed.fields().experiment_of(posed.answer_of(scaled), document);
    const Term& term = trial.terms[normalization.term - terms.data()];
    const Program program(trial.model->ansatz(),
                          {term.residuals[normalization.residual - normalization.term->residuals.data()].value});
    values.at(k) = trial.model->evaluate(program, trial.model->point(), grid_points(term.box, 1))[0][0];
  }
  const double ratio = -values[0] / (values[1] - values[0]);
  const double amplitude =
      std::copysign(std::pow(std::abs(ratio), 1 / std::log2((values[2] - values[0]) / (values[1] - values[0]))), ratio);
  return std::isnormal(amplitude) ? amplitude : 1;
}

}  // namespace

std::optional<MeshFunctions> nearest_eigenpair(const PosedProblem& posed, const Config& document, MeshSolver& solver) {
  const std::optional<Normalization> normalization = normalization_of(posed.fields().experiment());
  if (!normalization || has_guess(posed.ansatz())) return std::nullopt;
  const double shift = (1 - kShiftOffset) * posed.model_point().back();
  const std::vector<PosedTerm> pencil = linearized(posed);
  const MeshProblem response = posed.compiled(forced(posed, pencil, shift));
  std::optional<Adapted> adapted = adapt(response, response.start(), kRoughGoal, solver);
  if (!adapted) return std::nullopt;
  find_mode(posed.compiled(pencil), adapted->solution, shift);
  MeshFunctions& mode = adapted->solution.functions;
  if (!mode.x.allFinite()) return std::nullopt;
  mode.x.head(mode.x.size() - 1) *= amplitude_for(*normalization, posed, mode, document);
  return std::move(mode);
}

}  // namespace ansatz::detail
