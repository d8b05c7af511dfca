#include <ansatz/core/least_squares.h>

#include <ansatz/core/damping.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ansatz::detail {
namespace {

/// Nearly a Gauss-Newton step, which is right for the many fits that are linear or start close.
constexpr double kFirstDamping = 1e-4;
/// Any less is lost in the unit diagonal.
constexpr double kLeastDamping = 1e-15;
/// Lets equations with redundant unknowns be factorised.
constexpr double kDampingOfErrors = 1e-13;
/// After so many rejections a tiny damping starts afresh, for the trials left could not bring it back.
constexpr int kRejectionsToRestart = 3;
/// A failed trial that promised less than this share of the misfit is not worth shortening.
constexpr double kNegligibleGain = 1e-6;
/// Less than one rounding in each residual.
constexpr double kNoMisfit = 1e-33;
/// One slow step may only be turning into a valley.
constexpr int kMostSlowSteps = 2;
/// What is left at a smaller angle is rounding, and points anywhere.
constexpr double kRoundingSine = 1e-10;

/// Tries ever shorter steps until one lowers the misfit. Returns the misfit then, or nothing if none does.
std::optional<double> take_step(SmallLeastSquares& problem, double misfit, Damping& damping) {
  NormalEquations& equations = problem.linearize();
  do {
    damping.raise_to(damping.rejections() < kRejectionsToRestart ? kLeastDamping : kFirstDamping);
    const std::optional<double> promised = equations.solve(damping.value());
    if (!promised) continue;
    const double reached = problem.try_step(equations.step(), misfit);
    if (reached < misfit) {
      damping.accept(misfit - reached, *promised, damping.rejections() > 0);
      return reached;
    }
    if (misfit < kRoundingMisfit || *promised < kNegligibleGain * misfit) break;
  } while (damping.reject());
  return std::nullopt;
}

}  // namespace

void NormalEquations::form(std::span<double> jacobian, std::span<const double> residual) {
  rows_ = residual.size();
  size_ = jacobian.size() / rows_;
  gram_.resize(size_ * size_);
  gradient_.resize(size_);
  scales_.resize(size_);
  const auto column = [&](std::size_t a) { return jacobian.subspan(a * rows_, rows_); };
  for (std::size_t a = 0; a < size_; ++a) {
    double square = dot(column(a), column(a));
    if (!std::isfinite(square)) {
      std::ranges::replace_if(column(a), [](double entry) { return !std::isfinite(entry); }, 0);
      square = dot(column(a), column(a));
    }
    scales_[a] = std::isnormal(square) ? 1 / std::sqrt(square) : 0;
    gradient_[a] = scales_[a] * dot(column(a), residual);
    for (std::size_t b = 0; b < a; ++b) gram_[a * size_ + b] = scales_[a] * dot(column(a), column(b)) * scales_[b];
  }
}

bool NormalEquations::factorize(double damping, const std::vector<bool>& held) {
  factor_.resize(gram_.size());
  for (std::size_t a = 0; a < size_; ++a) {
    double* row = &factor_[a * size_];
    double pivot = 1 + damping;
    for (std::size_t b = 0; b < a; ++b) {
      const double* above = &factor_[b * size_];
      double entry = !held.empty() && (held[a] || held[b]) ? 0 : gram_[a * size_ + b];
      for (std::size_t c = 0; c < b; ++c) entry -= row[c] * above[c];
      row[b] = entry / above[b];
      pivot -= row[b] * row[b];
    }
    if (!(pivot > 0)) return false;
    row[a] = std::sqrt(pivot);
  }
  return true;
}

void NormalEquations::solve_lower(std::span<double> side) const {
  for (std::size_t a = 0; a < size_; ++a) {
    for (std::size_t b = 0; b < a; ++b) side[a] -= factor_[a * size_ + b] * side[b];
    side[a] /= factor_[a * size_ + a];
  }
}

void NormalEquations::solve_upper(std::span<double> side) const {
  for (std::size_t a = size_; a-- > 0;) {
    side[a] /= factor_[a * size_ + a];
    for (std::size_t b = 0; b < a; ++b) side[b] -= factor_[a * size_ + b] * side[a];
  }
}

std::optional<double> NormalEquations::solve(double damping, const std::vector<bool>& held) {
  if (!factorize(damping, held)) return std::nullopt;
  step_ = gradient_;
  for (std::size_t a = 0; a < held.size(); ++a) {
    if (held[a]) step_[a] = 0;
  }
  solve_lower(step_);
  solve_upper(step_);
  const double promised = dot(step_, gradient_) + damping * dot(step_, step_);
  for (std::size_t a = 0; a < size_; ++a) step_[a] *= scales_[a];
  return promised / static_cast<double>(rows_);
}

std::vector<double> NormalEquations::standard_errors(double misfit) {
  std::vector<double> errors(size_, std::numeric_limits<double>::infinity());
  if (!factorize(kDampingOfErrors, {})) return errors;
  // With J'J = L L', an entry on the diagonal of its inverse is the squared length of a column of L's.
  std::vector<double> column;
  for (std::size_t a = 0; a < size_; ++a) {
    if (scales_[a] == 0) continue;
    column.assign(size_, 0);
    column[a] = 1;
    solve_lower(column);
    errors[a] = scales_[a] * std::sqrt(misfit * dot(column, column));
  }
  return errors;
}

double descend(SmallLeastSquares& problem, double misfit, const DescentLimits& limits) {
  Damping damping({.trials = limits.trials, .growth = 12, .escalation = 1, .easing = 30, .nudge = 2}, kFirstDamping);
  for (int step = 0, slow_steps = 0; step < limits.steps && misfit > kNoMisfit && slow_steps < kMostSlowSteps; ++step) {
    const std::optional<double> reached = take_step(problem, misfit, damping);
    if (!reached) break;
    slow_steps = misfit - *reached < limits.least_gain * misfit ? slow_steps + 1 : 0;
    misfit = *reached;
  }
  return misfit;
}

void remove_projection(std::span<double> vector, const Columns& basis) {
  for (const std::vector<double>& unit : basis) {
    const double along = dot(unit, vector);
    for (std::size_t i = 0; i < vector.size(); ++i) vector[i] -= along * unit[i];
  }
}

double orthonormalize(std::span<double> vector, const Columns& basis) {
  const double before = std::sqrt(dot(vector, vector));
  // The second pass removes what the rounding of the first has put back.
  remove_projection(vector, basis);
  remove_projection(vector, basis);
  const double after = std::sqrt(dot(vector, vector));
  const bool is_left = after > kRoundingSine * before;
  for (double& value : vector) value = is_left ? value / after : 0;
  return is_left ? after / before : 0;
}

}  // namespace ansatz::detail
