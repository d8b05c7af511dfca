// Complex expressions, as real ones in one more variable, the imaginary unit. Roots, logarithms and powers take their
// principal values.
#pragma once

#include <ansatz/core/expr/graph.h>

namespace ansatz::detail {

Expr imaginary_unit(Graph& graph);

struct ComplexParts {
  Expr re;
  Expr im;
};

/// A call with a negative tag is taken to be linear in its first argument. Throws InputError for an operation that
/// needs real operands.
ComplexParts split_complex(Expr e);

}  // namespace ansatz::detail
