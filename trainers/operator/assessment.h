// How good a trained operator is, and what it looks like.
#pragma once

#include <ansatz/trainers/operator/experiment.h>
#include <ansatz/trainers/problem/residual_checks.h>

namespace ansatz::detail {

/// Relative errors in the data's own units, as means over the samples and channels.
struct OperatorErrors {
  std::string name;
  bool is_test = false;
  double scale = 1;
  double l2 = 0;
  double h1 = 0;
};

/// Mean squares over fresh members: on the grid, and halfway between its points.
struct OperatorResidual {
  std::string name;
  double on_grid = 0;
  double between = 0;
};

/// The first channels of one fresh sample. A grid of three axes is cut through the middle of its first.
struct OperatorPicture {
  std::vector<std::int64_t> grid;
  std::vector<double> input;
  std::vector<double> target;
  std::vector<double> prediction;
};

struct OperatorAssessment {
  std::vector<OperatorErrors> errors;
  std::vector<OperatorResidual> residuals;
  /// Of the equations and conditions. Where there are data, the errors are the better judge of whether they hold.
  std::vector<Check> checks;
  /// For a family of one parameter: its values across the range, and the equations' mean squared residual at each.
  std::vector<double> members;
  std::vector<double> member_residuals;
  OperatorPicture picture;
};

/// `chunk` samples are evaluated at a time; 0 lets their size decide.
OperatorAssessment assess(const OperatorExperiment& experiment, std::int64_t chunk = 0);

/// A KANO as formulas of the coordinate x, the angular wavenumber `xi` and the input `a`, with their names: the
/// symbol's real and imaginary parts, and what its activation adds. They hold to about its relative `error`. Nothing
/// for an FNO.
std::vector<std::pair<std::string, std::string>> kano_formulas(const OperatorExperiment& experiment, double error);

}  // namespace ansatz::detail
