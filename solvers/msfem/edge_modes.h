// An edge's residue R u is u on the edge less the straight line between its ends. The modes are the left singular
// vectors of R on the functions that are harmonic in the edge's patch, in the energy norms of the patch and of the
// edge's two elements. They come from R R*, so those with singular values below 1e-8 only complete the basis.
#pragma once

#include <ansatz/solvers/msfem/elements.h>

namespace ansatz::detail {

template <class Scalar>
struct EdgeModes {
  /// All of them, as columns: orthonormal in the edge's norm, and by falling singular value.
  Dense<Scalar> modes;
  Eigen::VectorXd singular_values;
  /// [inner node of the patch, node of the edge]: from a load to the residue of the patch's bubble.
  Dense<Scalar> bubble;
  /// Of the real parts of the patch's pivots, relative to its diagonal. It falls to zero at the first resonance.
  double least_pivot = 1;
};

template <class Scalar>
EdgeModes<Scalar> edge_modes(const Elements<Scalar>& elements, const Skeleton::Edge& edge);

}  // namespace ansatz::detail
