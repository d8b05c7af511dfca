// The linear stability of a solution U of dU/dtau = R(U), with constraints C(U) = 0: the eigenvalues mu of
//
//   mu v = R'(U) v,   C'(U) v = 0.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>
#include <ansatz/trainers/pinn/pose/mode_basis.h>

namespace ansatz::detail {

/// The expressions are in the fields' symbols.
struct StabilityProblem {
  struct Condition {
    std::size_t axis = 0;
    double position = 0;
    /// At the nodes there, the condition takes the place of this field's equation.
    std::size_t field = 0;
    Expr equation;
  };

  /// For each field, its rate or a constraint.
  std::vector<Expr> equations;
  std::vector<bool> evolves;
  std::vector<Condition> conditions;
  std::vector<ModeAxis> axes;
  std::vector<int> resolutions;
  std::size_t modes = 0;
  double tolerance = 0;
};

/// Throws InputError.
StabilityProblem read_stability(const Config& config, Ansatz& ansatz);

}  // namespace ansatz::detail
