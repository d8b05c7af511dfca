// Each iteration minimises over v and its preconditioned residual, as in Knyazev's LOBPCG.
#include <ansatz/trainers/pinn/finish/weakest_mode.h>

#include <ansatz/core/random.h>
#include <ansatz/trainers/pinn/finish/newton.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Only the order of magnitude is needed, so the search ends when the quotient keeps this share of itself.
constexpr int kMostModeIterations = 8;
constexpr double kSettledQuotient = 0.5;

struct Direction {
  Vector<double> v;
  Vector<double> b_v;
};

void describe(WeakestMode& mode, const Columns& changes, const PointSet& points) {
  double largest = -1;
  for (const std::vector<double>& row : changes) {
    double squares = 0;
    double& mean = mode.means.emplace_back(0);
    for (Index i = 0; i < points.size(); ++i) {
      squares += row[i] * row[i];
      mean += row[i] * std::sqrt(points.weights[i]);
      if (row[i] * row[i] / points.weights[i] <= largest) continue;
      largest = row[i] * row[i] / points.weights[i];
      mode.peak.clear();
      for (const std::vector<double>& column : points.columns) mode.peak.push_back(column[i]);
    }
    mode.shares.push_back(std::sqrt(squares));
  }
}

WeakestMode search(const MeshSystem& system, DampedSolver& solver, const TermSamples& quantities,
                   std::span<const double> sizes) {
  const auto times_b = [&](const Vector<double>& v) {
    Vector<double> image = Vector<double>::Zero(v.size());
    quantities.pull(quantities.push(v), image);
    return image;
  };
  const auto unit = [&](const Vector<double>& v) {
    const Vector<double> image = times_b(v);
    const double length = std::sqrt(v.dot(image));
    return Direction{v / length, image / length};
  };
  RandomStream random(0, "weakest mode");
  Vector<double> start = system.masses().cwiseSqrt().cwiseInverse();
  for (double& entry : start) entry *= random.uniform(-1, 1);
  Direction best = unit(solver.approximate(times_b(start)));
  TermRows rows = system.push(best.v);
  Vector<double> a_v = system.pull(rows);
  double quotient = best.v.dot(a_v);
  for (int k = 0; k < kMostModeIterations; ++k) {
    const Vector<double> raw = solver.approximate(a_v - quotient * best.b_v);
    const Direction other = unit(raw - raw.dot(best.b_v) * best.v);
    const double coupling = other.v.dot(a_v);
    const double gap = other.v.dot(system.pull(system.push(other.v))) - quotient;
    const double slant = -2 * coupling / (std::abs(gap) + std::hypot(gap, 2 * coupling));
    if (!std::isfinite(slant)) break;
    best = unit(gap > 0 ? Vector<double>(best.v + slant * other.v) : Vector<double>(other.v + slant * best.v));
    rows = system.push(best.v);
    a_v = system.pull(rows);
    const double before = std::exchange(quotient, best.v.dot(a_v));
    if (!(quotient < kSettledQuotient * before)) break;
  }

  WeakestMode mode;
  if (!std::isfinite(quotient)) return mode;
  mode.rounding = rounding_residual(system, best.v);
  if (system.problem().has_energy()) {
    mode.stiffness = std::abs(quotient);
    mode.rounding *= mode.rounding / std::numeric_limits<double>::epsilon();
    mode.amplification = 1 / mode.stiffness;
  } else {
    mode.stiffness = std::sqrt(system.loss(rows));
    mode.amplification = system.weighted_sum(rows) / system.loss(rows);
  }
  mode.tail = largest_tail({system.mesh(), best.v}, sizes);
  describe(mode, quantities.push(best.v), quantities.points());
  return mode;
}

}  // namespace

WeakestMode weakest_mode(const MeshSystem& system, DampedSolver& solver, const TermSamples& quantities,
                         std::span<const double> sizes) {
  const WeakestMode mode = search(system, solver, quantities, sizes);
  return mode.stiffness >= 0 && solver.sharpen_for(mode.stiffness) ? search(system, solver, quantities, sizes) : mode;
}

}  // namespace ansatz::detail
