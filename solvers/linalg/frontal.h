// The multifrontal factorisation L D L' of a symmetric matrix that is a sum over the leaves of a Dissection. The
// inverses of L's diagonal blocks are kept, so that solving is all matrix products.
#pragma once

#include <ansatz/solvers/linalg/dissection.h>
#include <ansatz/solvers/linalg/matrix.h>

#include <functional>
#include <memory>
#include <span>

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

/// Adds the upper triangle of J'J, where `rows` are those of J.
void scatter_gram(const Dense<double>& rows, const std::vector<int>& places, Dense<double>& upper);

template <class Scalar>
class Frontal {
 public:
  /// A leaf's whole matrix, which need only last until the same thread's next call.
  using Leaves = std::function<const Dense<Scalar>&(int leaf)>;

  /// Adds to a front, which is zero or holds other leaves, at the places of a leaf's unknowns.
  using AddLeaf = std::function<void(int leaf, const std::vector<int>& places, Dense<Scalar>& front)>;
  /// Some rows of a matrix J, with a column for each of a leaf's unknowns.
  using LeafRows = std::function<Dense<Scalar>(int leaf)>;

  Frontal() = default;
  Frontal(std::shared_ptr<const Dissection> plan, const Leaves& leaves, bool threaded = false);

  // These two add a diagonal, with an entry for each unknown, and use all threads.

  /// `add` need only fill the upper triangle.
  static Frontal of_sum(std::shared_ptr<const Dissection> plan, const AddLeaf& add, std::span<const double> diagonal);
  /// Of J'J, by QR. It takes about four times as long, and bears a condition number of J up to 1e15 instead of 1e7.
  static Frontal of_rows(std::shared_ptr<const Dissection> plan, const LeafRows& rows, std::span<const double> diagonal)
    requires std::is_same_v<Scalar, double>;

  /// Whether D is, in its real part.
  [[nodiscard]] bool is_positive() const;

  /// On the kept unknowns.
  [[nodiscard]] const Dense<Scalar>& schur() const { return factors_.back().schur; }
  /// Another Hermitian form, on the kept unknowns and their extensions by this matrix.
  [[nodiscard]] Dense<Scalar> restrict(const Leaves& leaves) const;

  // Both act on a row for each unknown. Between them, put the kept unknowns' values in place of their condensed loads.
  void forward(Dense<Scalar>& x) const;
  void backward(Dense<Scalar>& x) const;
  /// The inverse times b, if no unknown is kept.
  [[nodiscard]] Dense<Scalar> solve(Dense<Scalar> b) const {
    forward(b);
    backward(b);
    return b;
  }

 private:
  /// A run of a front's pivots: L^-1, and D^-1 L^-1 times their coupling to the front's later unknowns.
  struct Panel {
    Dense<Scalar> inverse;
    Dense<Scalar> coupling;
    Vector<Scalar> reciprocals;
  };

  struct Factor {
    std::vector<Panel> panels;
    /// An upper triangle: of the Schur complement, or by QR its root.
    Dense<Scalar> schur;
  };

  explicit Frontal(std::shared_ptr<const Dissection> plan);

  void for_each_front(bool threaded, const std::function<void(std::size_t)>& body);
  void factor(std::size_t front, const AddLeaf& add, std::span<const double> diagonal);
  /// From rows of D L'.
  static Panel panel_of(const Dense<Scalar>& matrix, Index first, Index count);

  std::shared_ptr<const Dissection> plan_;
  std::vector<Factor> factors_;
};

}  // namespace ansatz::detail
