// A step a > 0 that meets the strong Wolfe conditions for a function f of one variable with f'(0) < 0:
//   f(a) <= f(0) + decrease a f'(0),   |f'(a)| <= curvature |f'(0)|.
// Where the promised gain a |f'(0)| is less than the noise in f, the first condition cannot be observed. Hager and
// Zhang's approximate one stands in: f(a) <= f(0) + noise and f'(a) <= (1 - 2 decrease) |f'(0)|.
// No test depends on the scale of a or of f.
#pragma once

#include <ansatz/trainers/optimizer_options.h>

#include <functional>

namespace ansatz::detail {

struct LinePoint {
  double step = 0;
  double value = 0;
  double slope = 0;
};

/// Returns a point that meets the conditions; failing that, one that is lower than `start`; failing that, `start`.
/// A trial whose value or slope is not finite counts as too long.
LinePoint wolfe_search(const std::function<LinePoint(double step)>& evaluate, const LinePoint& start, double first_step,
                       double noise, const LineSearchOptions& options);

}  // namespace ansatz::detail
