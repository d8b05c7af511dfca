// The multifrontal factorisation of a symmetric matrix that is a sum over the leaves of a Dissection. Each front keeps
// the inverse of its triangular factor, so that solving is all matrix products.
#pragma once

#include <ansatz/solvers/linalg/dissection.h>
#include <ansatz/solvers/linalg/matrix.h>

#include <functional>
#include <memory>

namespace ansatz::detail {

/// Adds a member's matrix to a front's.
template <class Scalar>
void scatter_add(const Dense<Scalar>& part, const std::vector<int>& places, Dense<Scalar>& whole) {
  for (Index i = 0; i < part.rows(); ++i) {
    if (places[i] < 0) continue;
    for (Index j = 0; j < part.cols(); ++j) {
      if (places[j] >= 0) whole(places[i], places[j]) += part(i, j);
    }
  }
}

template <class Scalar>
class Frontal {
 public:
  /// A leaf's whole matrix, which need only last until the same thread's next call.
  using Leaves = std::function<const Dense<Scalar>&(int leaf)>;

  Frontal() = default;
  Frontal(std::shared_ptr<const Dissection> plan, const Leaves& leaves, bool threaded = false);

  /// On the kept unknowns.
  [[nodiscard]] const Dense<Scalar>& schur() const { return factors_.back().schur; }
  /// Another Hermitian form, on the kept unknowns and their extensions by this matrix.
  [[nodiscard]] Dense<Scalar> restrict(const Leaves& leaves) const;

  // Both act on a row for each unknown. Between them, put the kept unknowns' values in place of their condensed loads.
  void forward(Dense<Scalar>& x) const;
  void backward(Dense<Scalar>& x) const;

 private:
  struct Factor {
    /// L^-1, and D^-1 L^-1 times the coupling of the inner to the outer unknowns.
    Dense<Scalar> inverse;
    Dense<Scalar> coupling;
    Vector<Scalar> reciprocals;
    Dense<Scalar> schur;
  };

  void factor(std::size_t front, const Leaves& leaves);

  std::shared_ptr<const Dissection> plan_;
  std::vector<Factor> factors_;
};

}  // namespace ansatz::detail
