// Least squares in a few unknowns, for fits that run by the thousand. The residual is r = y - f, in units in which y
// has a size of about 1; the misfit is mean(r^2); and J holds the derivatives of f.
#pragma once

#include <ansatz/core/columns.h>

#include <optional>
#include <span>
#include <vector>

namespace ansatz::detail {

/// A misfit below this, of a hundred roundings in each residual, tells nothing about the fit.
inline constexpr double kRoundingMisfit = 4e-28;

/// J'J and J'r, scaled to a unit diagonal (Marquardt, 1963), so that a damping does not depend on the unknowns' units.
class NormalEquations {
 public:
  /// `jacobian` has one column after another. Its entries that are not finite become 0, so that rows at a zero or a
  /// branch point have no say in the direction of a step.
  void form(std::span<double> jacobian, std::span<const double> residual);

  /// Finds the damped step, with the unknowns that are `held` left as they are. Returns the fall of the misfit that
  /// the linear model promises, or nothing if the damping is too small to outweigh rounding.
  std::optional<double> solve(double damping, const std::vector<bool>& held = {});
  [[nodiscard]] std::span<const double> step() const { return step_; }

  /// Of each unknown, if the misfit is noise: infinite for one without effect, and huge if others can make up for it.
  std::vector<double> standard_errors(double misfit);

 private:
  bool factorize(double damping, const std::vector<bool>& held);
  void solve_lower(std::span<double> side) const;
  void solve_upper(std::span<double> side) const;

  std::size_t size_ = 0;
  std::size_t rows_ = 0;
  /// Lower triangles of square matrices, by rows: J'J, and the Cholesky factor of the damped one.
  std::vector<double> gram_;
  std::vector<double> factor_;
  std::vector<double> gradient_;
  std::vector<double> scales_;
  std::vector<double> step_;
};

/// A problem that keeps its own unknowns.
class SmallLeastSquares {
 public:
  virtual ~SmallLeastSquares() = default;

  /// At the present unknowns.
  virtual NormalEquations& linearize() = 0;
  /// Returns the misfit after a step, which is taken only if that is less than `to_beat`.
  virtual double try_step(std::span<const double> step, double to_beat) = 0;
};

struct DescentLimits {
  int steps = 0;
  /// Two steps in a row that each gain less than this share of the misfit end the descent.
  double least_gain = 0;
  /// For each step. The last of five is damped enough to be about a third of a step down the gradient.
  int trials = 5;
};

/// Levenberg-Marquardt, from unknowns that have this misfit. Returns the misfit reached.
double descend(SmallLeastSquares& problem, double misfit, const DescentLimits& limits);

/// Takes from a vector its parts along some orthonormal ones.
void remove_projection(std::span<double> vector, const Columns& basis);
/// Also gives it the length 1, or 0 if only rounding is left. Returns the sine of its angle to their span.
double orthonormalize(std::span<double> vector, const Columns& basis);

}  // namespace ansatz::detail
