// The jets of h = sigma(a) and of its slope s = sigma'(a). Each activation obeys dh = s da, and these:
//
//   tanh   ds = -2 h dh
//   sine   ds = -h da
//   ReLU   ds = 0
//   SiLU   dq = 2 p da,  dp = -q dq / 2,     ds = 2 p da + a dp    for q = tanh(a / 2), p = (1 - q^2) / 4
//   GELU   dp = -q da,   dq = p da + a dp,   ds = 2 p da + a dp    for the normal density p, and q = a p
//
// So a back end computes only the values of h, s, p and q, and a table gives all their derivatives. The adjoint needs
// s alone.
#pragma once

#include <ansatz/core/jets/jet_program.h>
#include <ansatz/models/mlp_options.h>

namespace ansatz::detail {

/// Over the jets (a, h, s, p, q).
JetProgram activation_program(const JetBasis& basis, Activation activation);

/// Over the jets (adjoint of a, adjoint of h, s).
JetProgram activation_adjoint_program(const JetBasis& basis);

/// Over the jets (adjoint of a, adjoint of sin a, adjoint of cos a, sin a, cos a).
JetProgram fourier_adjoint_program(const JetBasis& basis);

}  // namespace ansatz::detail
