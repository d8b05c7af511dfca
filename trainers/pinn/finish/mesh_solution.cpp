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

// Of the functions' size. Newton's method is well within its quadratic range after so short a step.
constexpr double kConvergedStep = 1e-5;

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
void measure(MeshSolution& solution, TermSamples& quantities, const MeshProblem& problem, const Vector<double>& start) {
  const PointSet& points = quantities.points();
  const Vector<double>& x = solution.functions.x;
  const Columns values = quantities.linearize(x);
  solution.norms = rms_of(values, points);
  const std::vector<Dense<double>> rows = sensitivities(quantities, problem);
  Columns means = values;
  Columns scales = values;
  for (std::size_t k = 0; k < values.size(); ++k) {
    solution.means.push_back(std::inner_product(values[k].begin(), values[k].end(), points.weights.begin(), 0.0));
    std::ranges::fill(means[k], solution.means[k]);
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

void inherit(MeshSolution& solution, MeshSystem& system, DampedSolver& solver, const Vector<double>& error) {
  const Vector<double> response = solver.solve(system.pull(system.handed_over(error)), kLeastDamping).value_or(error);
  solution.inherited.assign(response.begin(), response.end());
  TermSamples quantities = system.on_domain(system.problem().quantities);
  quantities.linearize(solution.functions.x);
  solution.inherited_errors = rms_of(quantities.push(response), quantities.points());
}

}  // namespace

bool MeshSolution::has_converged() const { return remaining <= std::max(kConvergedStep, residual); }

double MeshSolution::true_residual() const { return std::max(0.0, residual - kRoundingMargin * rounding); }

MeshSolution solve_on_mesh(const MeshProblem& problem, const MeshFunctions& start, const MeshSettings& settings,
                           const std::function<void(double)>& on_step) {
  const Stopwatch stopwatch;
  MeshSystem system(problem, start.mesh, settings.resolution);
  DampedSolver solver(system);
  MeshSolution solution{.functions = start, .sizes = settings.sizes, .weights = settings.weights};
  Vector<double>& x = solution.functions.x;
  if (solution.sizes.empty()) solution.sizes = system.first_sizes(x);
  // A function that starts from zero has only a guess for its size, and cannot vanish against that.
  std::vector<double> known = solution.sizes;
  if (settings.sizes.empty())
    std::ranges::transform(system.largest_at(x), known, known.begin(),
                           [](double largest, double size) { return largest > 0 ? size : 0; });
  NewtonResult result;
  for (int round = 0; round < kMostWeighings; ++round) {
    system.weigh(x, solution.sizes, settings.weights);
    solver.forget();
    result = minimize(system, solver, x, settings.thorough, settings.most_steps, on_step);
    solution.steps += result.steps;
    const std::vector<double> used =
        std::exchange(solution.sizes, system.sizes_at(x, round == 0 ? known : solution.sizes));
    for (std::size_t k = 0; k < settings.least_sizes.size(); ++k)
      solution.sizes[k] = std::max(solution.sizes[k], settings.least_sizes[k]);
    if (are_alike(used, solution.sizes)) break;
  }
  solution.largest = system.largest_at(x);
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
  TermSamples quantities = system.on_domain(problem.quantities);
  measure(solution, quantities, problem, start.x);
  if (settings.carried_error) inherit(solution, system, solver, settings.carried_error->on(start.mesh).x);
  if (settings.thorough && problem.has_data()) solution.fit = data_fit(system, solver, result.rows);
  // Smoothness leaves a very weak mode on purpose.
  if (solver.has_factor() && solution.tail < settings.mode_below && !problem.has(MeshTerm::Role::kSmoothness))
    solution.mode = weakest_mode(system, solver, quantities, solution.sizes);
  if (settings.thorough) solution.probe = system.probe(x);
  solution.factorizations = solver.factorizations();
  solution.work = solver.work();
  solution.seconds = stopwatch.seconds();
  return solution;
}

std::vector<double> changes_from(const MeshFunctions& earlier, const MeshFunctions& functions,
                                 const MeshProblem& problem) {
  Sites sites(*functions.mesh, problem.charts, problem.orders, false);
  TermSamples quantities(problem.quantities, sites, sites.grid(problem.terms[0].box), problem.nodes);
  const Columns before = quantities.values(earlier.on(functions.mesh).x);
  return rms_of(quantities.values(functions.x), quantities.points(), before);
}

Columns differences_at(const Columns& points, const MeshProblem& problem, const MeshFunctions& functions,
                       const Vector<double>& reference) {
  std::vector<int> orders(problem.charts.size());
  problem.fields.note_orders(orders);
  Sites sites(*functions.mesh, problem.charts, orders, false);
  TermSamples fields(problem.fields, sites, sites.scattered(points), problem.nodes);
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
