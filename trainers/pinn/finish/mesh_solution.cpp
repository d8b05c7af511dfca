#include <ansatz/trainers/pinn/finish/mesh_solution.h>

#include <ansatz/core/stopwatch.h>
#include <ansatz/trainers/pinn/finish/newton.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// If the solve changes an unknown's size by more than this factor, the weights were for another solution.
constexpr double kSizeChange = 30;
constexpr int kMostWeighings = 4;
// Of what a quantity would be if all unknowns had their sizes. One that is smaller is taken for zero.
constexpr double kLeastNorm = 1e-2;
// A residual counts from so many times its rounding.
constexpr double kRoundingMargin = 10;

bool are_alike(const std::vector<double>& sizes, const std::vector<double>& others) {
  return std::ranges::equal(sizes, others,
                            [](double a, double b) { return a < kSizeChange * b && b < kSizeChange * a; });
}

// The long sums of nonlocal terms may cancel, and round far more than x does.
double evaluation_noise(MeshSystem& system, const Vector<double>& x, const TermRows& rows) {
  constexpr double kNudge = 1 + 4 * std::numeric_limits<double>::epsilon();
  TermRows differences = system.rows(kNudge * x);
  for (std::size_t t = 0; t < rows.size(); ++t) {
    for (std::size_t k = 0; k < rows[t].size(); ++k)
      std::ranges::transform(differences[t][k], rows[t][k], differences[t][k].begin(), std::minus());
  }
  return system.residual(differences);
}

// Of each row minus the other's, if that is given.
std::vector<double> rms_of(const Columns& rows, const PointSet& points, const Columns& others = {}) {
  std::vector<double> norms(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (Index i = 0; i < points.size(); ++i) {
      const double value = rows[k][i] - (others.empty() ? 0 : others[k][i]);
      norms[k] += points.weights[i] * value * value;
    }
    norms[k] = std::sqrt(norms[k]);
  }
  return norms;
}

// Leaves the quantities as weakest_mode wants them.
void measure(MeshSolution& solution, Samples& quantities, const MeshProblem& problem, const Vector<double>& start) {
  const PointSet& points = quantities.points();
  const Vector<double>& x = solution.functions.x;
  const Columns values = quantities.linearize(x);
  solution.norms = rms_of(values, points);
  const std::vector<Dense<double>> rows = sensitivities(quantities, problem);
  Columns means = values;
  Columns scales = values;
  for (std::size_t k = 0; k < values.size(); ++k) {
    std::ranges::fill(means[k], std::inner_product(values[k].begin(), values[k].end(), points.weights.begin(), 0.0));
    double natural = 0;
    for (Index p = 0; const Patch& patch : points.patches) {
      const double volume = std::reduce(&points.weights[patch.first], &points.weights[patch.first] + patch.count);
      for (Index u = 0; u < std::ssize(solution.sizes); ++u)
        natural += volume * rows[k](p, u) * std::pow(solution.sizes[u], 2);
      ++p;
    }
    double& norm = solution.norms[k] = std::max(solution.norms[k], kLeastNorm * std::sqrt(natural));
    if (norm == 0) norm = 1;
    std::ranges::transform(points.weights, scales[k].begin(),
                           [norm](double weight) { return std::sqrt(weight) / norm; });
  }
  solution.variations = rms_of(values, points, means);
  solution.changes = rms_of(values, points, quantities.values(start));
  if (problem.is_correction)
    solution.corrections = rms_of(values, points, quantities.values(problem.start().on(solution.functions.mesh).x));
  quantities.set_scales(std::move(scales));
  quantities.linearize(x);
}

}  // namespace

double MeshSolution::true_residual() const { return std::max(0.0, residual - kRoundingMargin * rounding); }

MeshSolution solve_on_mesh(const MeshProblem& problem, const MeshFunctions& start, const MeshSettings& settings,
                           const std::function<void(double)>& on_step) {
  const Stopwatch stopwatch;
  MeshSystem system(problem, start.mesh, settings.resolution);
  DampedSolver solver(system);
  MeshSolution solution{.functions = start, .sizes = settings.sizes, .data_weight = settings.data_weight};
  Vector<double>& x = solution.functions.x;
  if (solution.sizes.empty()) solution.sizes = system.sizes_at(x, {});
  NewtonResult result;
  for (int round = 0; round < kMostWeighings; ++round) {
    system.weigh(x, solution.sizes, settings.data_weight);
    solver.forget();
    result = minimize(system, solver, x, settings.thorough, on_step);
    solution.steps += result.steps;
    // The first sizes are guesses, so no function has vanished against them.
    const bool is_first = round == 0 && settings.sizes.empty() && start.x.head(1).isZero(0);
    const std::vector<double> used =
        std::exchange(solution.sizes, system.sizes_at(x, is_first ? std::vector<double>() : solution.sizes));
    if (are_alike(used, solution.sizes)) break;
  }
  const double noise = problem.is_nonlocal ? evaluation_noise(system, x, result.rows) : 0;
  system.linearize(x);
  solution.residual = system.residual(result.rows);
  solution.summed_residual = system.summed_residual(result.rows);
  solution.hot_spots = system.hot_spots(result.rows);
  if (problem.has_energy()) solution.energy = system.energy(result.rows);
  solution.misfit = system.misfit(result.rows);
  solution.rounding =
      problem.has_energy() ? std::numeric_limits<double>::epsilon() : std::max(noise, rounding_residual(system, x));
  solution.remaining = result.remaining;
  solution.tail = largest_tail(solution.functions, solution.sizes);
  Samples quantities = system.on_domain(problem.quantities);
  measure(solution, quantities, problem, start.x);
  if (solver.has_factor() && (settings.thorough || solution.tail <= settings.mode_below))
    solution.mode = weakest_mode(system, solver, quantities, solution.sizes);
  if (settings.thorough) solution.probe = system.probe(x);
  solution.factorizations = solver.factorizations();
  solution.work = solver.work();
  solution.seconds = stopwatch.seconds();
  return solution;
}

Columns differences_at(const Columns& points, const MeshProblem& problem, const MeshFunctions& functions,
                       const Vector<double>& reference) {
  std::vector<int> orders(problem.charts.size());
  problem.fields.note_orders(orders);
  Sites sites(*functions.mesh, problem.charts, orders, false);
  Samples fields(problem.fields, sites, sites.scattered(points), problem.nodes);
  const Columns values = fields.values(functions.x);
  Columns differences = fields.values(reference);
  for (std::size_t k = 0; k < values.size(); ++k) {
    const std::vector<double> others = differences[k];
    for (std::size_t i = 0; i < others.size(); ++i)
      differences[k][fields.points().sources[i]] = values[k][i] - others[i];
  }
  return differences;
}

}  // namespace ansatz::detail
