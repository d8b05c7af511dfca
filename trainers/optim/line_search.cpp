#include <ansatz/trainers/optim/line_search.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace ansatz::detail {
namespace {

// An interpolated trial keeps this share of the bracket between itself and either end.
constexpr double kMargin = 0.1;

bool is_finite(const LinePoint& point) { return std::isfinite(point.value) && std::isfinite(point.slope); }

// The minimum of the cubic through two points, as t in from + t (to - from). The slope at `from` falls towards `to`.
std::optional<double> model_minimum(const LinePoint& from, const LinePoint& to, double noise) {
  // In these units the cubic is -t + quadratic t^2 + cubic t^3, so nothing overflows at any scale of f.
  const double unit = -from.slope * (to.step - from.step);
  const double end_slope = -to.slope / from.slope;
  // Values that differ by noise say nothing; the parabola through the two slopes does.
  const bool drowned = unit <= noise && std::abs(to.value - from.value) <= noise;
  const double rise = drowned ? (end_slope - 1) / 2 : (to.value - from.value) / unit;
  const double cubic = end_slope - 1 - 2 * rise;
  const double quadratic = rise + 1 - cubic;
  const double discriminant = quadratic * quadratic + 3 * cubic;
  if (!(discriminant >= 0)) return std::nullopt;
  const double root = std::sqrt(discriminant);
  const double t = quadratic >= 0 ? 1 / (quadratic + root) : (root - quadratic) / (3 * cubic);
  return t >= 0 && std::isfinite(t) ? std::optional(t) : std::nullopt;
}

}  // namespace

LinePoint wolfe_search(const std::function<LinePoint(double)>& evaluate, const LinePoint& start, double first_step,
                       double noise, const LineSearchOptions& options) {
  const double descent = -start.slope;
  LinePoint low = start;          // The best point so far.
  std::optional<LinePoint> high;  // With `low`, it brackets an acceptable step.
  double reach = 4;               // Grows, so that a first step wrong by many orders costs few trials.
  double step = first_step;
  for (int count = 0; count < options.evaluations; ++count) {
    const LinePoint trial = evaluate(step);
    const LinePoint previous = low;
    const bool decreased = trial.value - start.value <= -options.decrease * step * descent && trial.value < start.value;
    const bool drowned = step * descent <= noise && trial.value <= start.value + noise;
    if (!is_finite(trial) || !(decreased || drowned) || trial.value > low.value + noise) {
      high = trial;
    } else {
      const bool flat = std::abs(trial.slope) <= options.curvature * descent;
      if (flat && (decreased || trial.slope <= (1 - 2 * options.decrease) * descent)) return trial;
      if ((trial.slope > 0) == (trial.step > low.step)) high = low;
      low = trial;
    }

    if (high) {
      const double t = is_finite(*high) ? model_minimum(low, *high, noise).value_or(0.5) : kMargin;
      step = std::lerp(low.step, high->step, std::clamp(t, kMargin, 1 - kMargin));
      if (step == low.step || step == high->step) break;
    } else {
      const double t = model_minimum(previous, low, noise).value_or(reach);
      step = std::lerp(previous.step, low.step, t > 1 ? std::clamp(t, 2.0, reach) : reach);
      reach *= 4;
    }
  }
  return low.value < start.value ? low : start;
}

}  // namespace ansatz::detail
