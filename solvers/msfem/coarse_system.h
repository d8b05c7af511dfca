// Galerkin's method on the skeleton, with a hat for each coarse node and some given functions on each edge.
#pragma once

#include <ansatz/solvers/msfem/elements.h>

namespace ansatz::detail {

template <class Scalar>
class CoarseSystem {
 public:
  /// `functions` has, for each edge, columns of values at its interior nodes. The elements must outlive this.
  CoarseSystem(const Elements<Scalar>& elements, std::vector<Dense<Scalar>> functions);

  /// With as many functions on each edge as before, of which only those beside these elements differ.
  void update(std::vector<Dense<Scalar>> functions, const std::vector<bool>& changed);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const std::vector<Dense<Scalar>>& functions() const { return functions_; }

  /// Adds to `traces` the function of this space that makes their residual orthogonal to it.
  void correct(const Dense<Scalar>& loads, Dense<Scalar>& traces) const;

 private:
  /// From an element's coarse unknowns to its nodes.
  [[nodiscard]] Dense<Scalar> basis_of(int element) const;

  const Elements<Scalar>* elements_;
  std::vector<Dense<Scalar>> functions_;
  Index size_ = 0;
  /// For each edge, the unknowns of its two ends (-1 for none), and that of its first function.
  std::vector<std::array<int, 3>> edge_unknowns_;
  /// For each coarse node, its place on the skeleton.
  std::vector<int> vertices_;
  std::vector<std::vector<int>> element_unknowns_;
  /// For each element, its Schur complement times its basis; and its basis times that.
  std::vector<Dense<Scalar>> images_;
  std::vector<Dense<Scalar>> matrices_;
  std::shared_ptr<const Dissection> plan_;
  Frontal<Scalar> factor_;
};

}  // namespace ansatz::detail
