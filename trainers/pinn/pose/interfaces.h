// What an equation says where a coefficient jumps. Across a surface with the normal n, the derivative of e by x holds a
// sheet of strength n_x [e], where [e] is the jump of e. The sheets of an equation must cancel; for diff(k*u_x, x) that
// makes the flux continuous, and the slope of a step is a point load. What is differentiated may hold no sheet of its
// own, which in turn makes u continuous.
#pragma once

#include <ansatz/trainers/pinn/pose/ansatz.h>
#include <ansatz/trainers/problem/terms.h>

namespace ansatz::detail {

/// The sum over the parts of mean(factor) n_axis [operand] is zero. Both are in the fields' symbols.
struct JumpCondition {
  struct Part {
    Expr factor;
    Expr operand;
    std::size_t axis;
  };

  std::vector<Part> parts;
};

/// Of the equations; or for an energy, that all which it differentiates is continuous.
std::vector<JumpCondition> jump_conditions(const Term& domain, Ansatz& ansatz);

struct Switch {
  /// A step function in the fields' symbols.
  Expr step;
  /// The coordinates on which it depends.
  std::vector<std::size_t> axes;
  /// Whether it depends on a field, a table or a learned parameter too.
  bool is_unknown = false;
  /// Whether it stands under a derivative across it.
  bool is_interface = false;
};

/// Those of the equations or the energy.
std::vector<Switch> switches_of(const Term& domain, Ansatz& ansatz);

}  // namespace ansatz::detail
