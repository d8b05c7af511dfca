// Whether equations and conditions hold. A residual is judged against its own terms, so that units do not matter.
// A task evaluates them on fresh points; all that follows is here.
#pragma once

#include <ansatz/core/check.h>
#include <ansatz/trainers/problem/natural_size.h>
#include <ansatz/trainers/problem/terms.h>

#include <string>
#include <vector>

namespace ansatz::detail {

/// The sum of the magnitudes of a residual's parts.
Expr size_of_terms(const Residual& residual);

/// A measured amplitude, kept off zero for a field that vanishes in the solution. `scale` is the size that was
/// expected.
double amplitude_of(double largest_magnitude, double scale);

/// Whether the misfits of data at these points have no pattern. An empty cell has the misfit zero.
bool looks_like_noise(const std::vector<double>& misfits, const Columns& points, const Box& box);

struct ResidualMeasures {
  double rms = 0;
  double max = 0;
  /// The RMS of `size_of_terms`.
  double terms = 0;
};

struct ResidualSummary {
  std::string name;
  Term::Kind kind;
  double rms = 0;
  double max = 0;
  /// The RMS over that of the residual's terms, or over their natural size if that is larger.
  double relative = 0;
  /// Of data: whether the misfit has no pattern.
  bool is_noise = false;
};

/// Not for an energy, nor for the derivatives that `smoothness` adds.
ResidualSummary summarize_residual(const Residual& residual, Term::Kind kind, const ResidualMeasures& measures,
                                   Problem& problem, const Amplitudes& amplitudes);

/// One check for each kind of term that there is, by its worst residual. `advice` follows an equation or a condition
/// that fails.
std::vector<Check> residual_checks(const std::vector<ResidualSummary>& residuals, const std::string& advice);

}  // namespace ansatz::detail
