// The triangle R of A = QR, by Householder's reflections. R'R = A'A, but R keeps the small singular values that the
// product would lose to rounding.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>

namespace ansatz::detail {

/// R, which is square. Leading zeros of the rows cost no work, so stacked triangles are cheap.
Dense<double> triangle_of(const Dense<double>& rows);

}  // namespace ansatz::detail
