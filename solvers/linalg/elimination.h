// Gaussian elimination of symmetric matrices, real or complex, without conjugation and without pivoting.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>

namespace ansatz::detail {

/// Eliminates the unknowns from `first` to `end`, after those before. Only the upper triangle is read. Their rows
/// become those of D L', and the block after them its Schur complement, again as an upper triangle.
template <class Scalar>
void eliminate(Dense<Scalar>& matrix, Index first, Index end);

/// After `eliminate` from 0 to `end`: the inverse of that leading block times these of the original columns.
template <class Scalar>
Dense<Scalar> solve_columns(const Dense<Scalar>& matrix, Index end, Index column, Index columns);

/// A Hermitian form on the vectors [-response v; v].
template <class Scalar>
Dense<Scalar> restrict_form(const Dense<Scalar>& form, const Dense<Scalar>& response);

}  // namespace ansatz::detail
