// The jets of a KAN. By Faa di Bruno's formula, the jet of an edge phi(x) is a short sum,
//
//   d^a phi(x) = sum over r <= |a| of phi^(r)(x) F_r[a],
//
// where the factor F_r is the jet of (x - x_0)^r / r!, with x_0 the value of x. The factors belong to the input, so all
// its edges share them. They obey dF_r = F_(r-1) dx. F_0 is the constant 1, and F_1 is the jet of x less its value.
#pragma once

#include <ansatz/core/jets/jet_program.h>

#include <vector>

namespace ansatz::detail {

struct KanPrograms {
  explicit KanPrograms(const JetBasis& basis);

  int components;
  /// The highest total order, n.
  int order;
  /// For r up to n, the first component of order r. F_r and its adjoint are neither read nor written before it.
  std::vector<int> first_of_order;

  /// Over the jets (F_0, x, F_2, ..., F_n). Of F_0 only the value is read, here and below.
  JetProgram factors;
  /// Over those, then the adjoints of F_1, ..., F_n and of x. Leaves the adjoint of the value of x alone.
  JetProgram factors_adjoint;
  /// Over the jets (u v, u, v).
  JetProgram product;
  /// Over the jets (adjoint of u, adjoint of u v, v).
  JetProgram product_adjoint;
};

}  // namespace ansatz::detail
