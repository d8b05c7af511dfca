#include <ansatz/trainers/pinn/finish/data_fit.h>

#include <ansatz/core/random.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// The trace takes a solve for each probe. Along one axis those are cheap.
constexpr std::size_t kProbesOnALine = 64;
constexpr std::size_t kProbes = 8;
// With less left over than this, the fit has interpolated its data.
constexpr double kLeastSpareRows = 0.1;
// Plain cross-validation now and then follows the noise. This factor prevents that (Kim and Gu, 2004).
constexpr double kCostOfFreedom = 1.4;

struct Observation {
  std::size_t term;
  std::size_t row;
  std::size_t point;
  /// The mean square misfit of its column.
  double variance;

  [[nodiscard]] double in(const TermRows& rows) const { return rows[term][row][point]; }
};

// An empty cell has a row that nothing changes.
std::vector<Observation> observations_in(const MeshSystem& system, const TermRows& rows) {
  RandomStream random(0, "observations");
  Vector<double> any = system.masses().cwiseSqrt().cwiseInverse();
  for (double& entry : any) entry *= random.uniform(-1, 1);
  const TermRows changes = system.push(any);
  std::vector<Observation> all;
  for (std::size_t t = 0; t < system.problem().terms.size(); ++t) {
    for (std::size_t row = 0; system.problem().terms[t].role == MeshTerm::Role::kData && row < rows[t].size(); ++row) {
      const std::size_t first = all.size();
      double squares = 0;
      for (std::size_t point = 0; point < rows[t][row].size(); ++point) {
        if (changes[t][row][point] != 0)
          squares += std::pow(all.emplace_back(Observation{t, row, point, 0}).in(rows), 2);
      }
      for (std::size_t k = first; k < all.size(); ++k)
        all[k].variance = squares / static_cast<double>(all.size() - first);
    }
  }
  return all;
}

}  // namespace

DataFit data_fit(const MeshSystem& system, DampedSolver& solver, const TermRows& rows) {
  const MeshProblem& problem = system.problem();
  DataFit fit{.patterned_misfit = system.patterned_misfit(rows)};
  if (problem.has_energy() || (problem.first_parameters.empty() && !problem.has(MeshTerm::Role::kSmoothness)))
    return fit;
  const std::vector<Observation> observations = observations_in(system, rows);
  const Vector<double> zero = Vector<double>::Zero(system.mesh()->size());
  const auto response_to = [&](const Vector<double>& load) {
    return system.push(solver.solve(load, kLeastDamping).value_or(zero));
  };

  // Hutchinson's estimate, with each observation in just one probe. It is exact if there is a probe for each.
  const std::size_t probes = std::min(observations.size(), problem.charts.size() == 1 ? kProbesOnALine : kProbes);
  RandomStream random(0, "trace");
  for (std::size_t probe = 0; probe < probes; ++probe) {
    TermRows signs = system.push(zero);
    for (std::size_t k = probe; k < observations.size(); k += probes)
      signs[observations[k].term][observations[k].row][observations[k].point] = 2 * random.below(2) - 1;
    const TermRows fitted = response_to(system.pull(signs));
    for (const Observation& o : observations) fit.freedom += o.in(signs)*o.in(fitted);
  }
  const auto count = static_cast<double>(observations.size());
  const double inflation = count - fit.freedom > kLeastSpareRows ? count / (count - fit.freedom) : std::nan("");
  fit.cross_validation = system.misfit(rows) * count / std::max(kLeastSpareRows, count - kCostOfFreedom * fit.freedom);

  for (Index place = zero.size() - std::ssize(problem.first_parameters); place < zero.size(); ++place) {
    const TermRows influence = response_to(Vector<double>::Unit(zero.size(), place));
    double variance = 0;
    for (const Observation& o : observations) variance += o.variance * std::pow(o.in(influence), 2);
    fit.standard_errors.push_back(std::sqrt(variance * inflation));
  }
  return fit;
}

}  // namespace ansatz::detail
