#include <ansatz/trainers/pinn/finish/diagnosis.h>

#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// Each row is taken to be off by this.
constexpr double kRowRounding = 1e-16;
// A residual that keeps more than this share of itself has stalled, and then says the second of the error.
constexpr double kStalledResidual = 0.6;
constexpr double kErrorPerStalledResidual = 0.1;
// A smaller stalled residual is more likely a corner's than a wrong minimum's.
constexpr double kHarmlessResidual = 1e-5;
// Corners and fronts leave larger tails than this share of their residual.
constexpr double kTailPerConflict = 1e-3;
// A probe that finds so many times the residual has found something new.
constexpr double kHiddenResidual = 30;
// The error after enrichment is taken to lie between these multiples of the change.
constexpr double kLeastErrorPerChange = 0.01;
constexpr double kMostErrorPerChange = 3;
// One number may change very little by chance, so each gets this share of the largest error.
constexpr double kShareOfLargestError = 0.03;
// Two meshes round differently, so rounding is no more than so many times their difference.
constexpr double kMostRoundingPerChange = 1000;

// A mode is free if its stiffness is below the first, and within the second factor of the residual or of rounding. It
// is unresolved if enrichment lowers it by the third.
constexpr double kStiffestFreeMode = 1e-7;
constexpr double kFreeModeMargin = 100;
constexpr double kUnresolvedMode = 4;
// A mode with a larger tail oscillates as fast as its mesh allows.
constexpr double kRoughMode = 0.03;
// The least damping hides how much softer than this a mode is.
constexpr double kSoftestFixedMode = 1e-12;
// So rounding causes no longer step than this along a mode that is not free.
constexpr double kLongStep = kRowRounding / kSoftestFixedMode;

// If enrichments go on gaining at this rate, what remains is a geometric series. Twice that leaves a margin.
double error_per_change(const MeshSolution& before, const MeshSolution& after, bool has_energy) {
  const double tail_rate = after.tail / std::max(before.tail, kCoefficientRounding);
  const double rate = has_energy ? tail_rate : std::max(tail_rate, after.residual / before.residual);
  return rate < 1 ? std::clamp(2 * rate / (1 - rate), kLeastErrorPerChange, kMostErrorPerChange) : kMostErrorPerChange;
}

}  // namespace

double score_of(const MeshSolution& solution) {
  return std::isfinite(solution.residual) ? std::max(solution.tail, kTailPerResidual * solution.true_residual())
                                          : std::numeric_limits<double>::infinity();
}

double share_of_work(double score) { return std::min(1.0, std::pow(score / kFewDigits, 0.2)); }

double extension_weight(const MeshSolution& last) {
  // The next mesh may gain three digits, and the bias must stay below its error.
  constexpr double kExtensionPerTail = 1e-4;
  return std::clamp(kExtensionPerTail * last.tail, kCoefficientRounding, TermWeights().extension);
}

double largest_ratio(const std::vector<double>& values, const std::vector<double>& norms) {
  double largest = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (std::isnan(values[k] / norms[k])) return std::numeric_limits<double>::infinity();
    largest = std::max(largest, values[k] / norms[k]);
  }
  return largest;
}

bool has_stalled(const MeshSolution& before, const MeshSolution& after) {
  return after.true_residual() > std::max(kRoundingError, kStalledResidual * before.residual);
}

bool has_conflict(const MeshSolution& before, const MeshSolution& after) {
  return has_stalled(before, after) && after.summed_residual > kHarmlessResidual &&
         after.tail < kTailPerConflict * after.summed_residual;
}

bool is_adrift(const MeshSolution& solution) {
  const double longest = std::max(kLongStep, (solution.residual + solution.rounding) / kStiffestFreeMode);
  return std::isfinite(solution.remaining) && solution.remaining > longest;
}

bool is_free(const MeshSolution& before, const MeshSolution& after) {
  // At a wrong minimum, a field may have died out and left a mode free.
  if (has_stalled(before, after) && after.true_residual() > kHarmlessResidual) return false;
  const WeakestMode& mode = after.mode;
  if (mode.stiffness < 0 || mode.stiffness > kStiffestFreeMode) return false;
  return (is_adrift(before) && is_adrift(after)) ||
         mode.stiffness <= std::max(kSoftestFixedMode, kFreeModeMargin * std::max(mode.rounding, after.residual));
}

bool has_unresolved_mode(const MeshSolution& before, const MeshSolution& after, bool is_ordinary) {
  return before.mode.stiffness > kUnresolvedMode * after.mode.stiffness ||
         (is_ordinary && after.mode.tail > kRoughMode);
}

bool hides_something(const MeshSolution& solution) {
  return solution.probe.residual > kHiddenResidual * (solution.residual + solution.rounding);
}

MeshAxes pinned_around(MeshAxes axes, const MeshSystem::Probe& probe, const std::vector<Chart>& charts) {
  for (std::size_t a = 0; a < probe.place.size(); ++a) {
    for (const double side : {-1, 1})
      axes[a] = pinned_at(axes[a], charts[a].to_chart(probe.place[a] + side * probe.spacing[a]));
  }
  return axes;
}

std::vector<double> errors_of(const MeshSolution& before, const MeshSolution& after, bool has_energy) {
  const double factor = error_per_change(before, after, has_energy);
  // Along a free mode, steps and amplified errors say nothing of what the problem does determine.
  const bool is_fixed = !is_free(before, after);
  const double amplification = is_fixed ? after.mode.amplification : 0;
  const double change = largest_ratio(after.changes, after.norms);

  // The relative error that no quantity is below.
  double least =
      is_fixed ? std::max({kRowRounding, after.remaining, kShareOfLargestError * factor * change}) : kRowRounding;
  if (has_stalled(before, after)) {
    // Least squares spreads a contradiction over many thin cells, and only their sum shows its size.
    const double residual = after.true_residual() * std::max(1.0, after.summed_residual / after.residual);
    least = std::max(least, kErrorPerStalledResidual * residual * std::max(1.0, amplification));
  }
  if (hides_something(after)) least = std::max(least, after.probe.residual);

  // A residual that is too small to count as stalled, but falls no more, shows how the rows round.
  const bool is_floor = after.residual > kStalledResidual * before.residual && !has_stalled(before, after);
  const double amplified = std::min(std::max(kRowRounding, is_floor ? after.residual / 2 : 0) * amplification,
                                    kMostRoundingPerChange * std::max(change, kRowRounding));
  std::vector<double> errors(after.changes.size());
  for (std::size_t k = 0; k < errors.size(); ++k) {
    const double rounding = after.mode.shares.empty() ? 0 : amplified * after.mode.shares[k];
    errors[k] = std::max(factor * after.changes[k], std::max(least, rounding) * after.norms[k]);
  }
  return errors;
}

}  // namespace ansatz::detail
