// Jet programs on the tensor back end.
#pragma once

#include <ansatz/core/jets/jet_program.h>

#include <ATen/core/Tensor.h>
#include <ATen/ops/mul.h>

#include <vector>

namespace ansatz::detail {

/// The first axis of each jet is the component. Targets are written in place, and share no memory with other jets.
inline void run_program(const JetProgram& program, const std::vector<at::Tensor>& jets) {
  const auto locate = [&](Plane plane) { return jets[plane.jet][plane.component]; };
  for (const JetRow& row : program) {
    at::Tensor target = locate(row.target);
    if (row.terms.empty()) target.zero_();
    for (const JetRow::Term& term : row.terms) {
      if (&term == row.terms.data()) {
        at::mul_out(target, locate(term.left), locate(term.right));
        if (term.coefficient != 1) target.mul_(term.coefficient);
      } else {
        target.addcmul_(locate(term.left), locate(term.right), term.coefficient);
      }
    }
  }
}

/// Runs a program over the jets (target, left, right), and returns the target.
inline at::Tensor run_binary_program(const JetProgram& program, const at::Tensor& left, const at::Tensor& right) {
  at::Tensor target = left.new_empty(left.sizes());
  run_program(program, {target, left, right});
  return target;
}

}  // namespace ansatz::detail
