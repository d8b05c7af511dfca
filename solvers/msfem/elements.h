// Each element condensed onto the skeleton, and the steps between the fine mesh and the skeleton that every method
// shares. Dirichlet data are a function that vanishes at all other nodes, whose effect joins the load.
#pragma once

#include <ansatz/solvers/linalg/frontal.h>
#include <ansatz/solvers/msfem/cells.h>
#include <ansatz/solvers/msfem/skeleton.h>

namespace ansatz::detail {

template <class Scalar>
class Elements {
 public:
  struct Condensed {
    Frontal<Scalar> factor;
    /// The energy norm of harmonic extensions; empty if it is the Schur complement itself.
    Dense<Scalar> norm;
    /// Whether constants have no energy and solve the equation.
    bool floats = false;

    [[nodiscard]] const Dense<Scalar>& energy() const { return norm.size() > 0 ? norm : factor.schur(); }
  };

  explicit Elements(msfem::Problem<Scalar> given);
  Elements(const Elements&) = delete;
  Elements& operator=(const Elements&) = delete;

  /// Returns which elements have changed.
  std::vector<bool> set_coefficient(const std::vector<double>& coefficient);

  /// The load on the skeleton. `values` keeps what `extend` needs of the interiors.
  Dense<Scalar> condense(const Dense<Scalar>& sources, bool with_boundary_data, Dense<Scalar>& values) const;
  /// Completes `values` from the skeleton's.
  void extend(const Dense<Scalar>& traces, bool with_boundary_data, Dense<Scalar>& values) const;
  /// x -= S traces, for the skeleton's matrix S. Returns each column's squared energy norm.
  Eigen::VectorXd subtract_image(const Dense<Scalar>& traces, Dense<Scalar>& x) const;

  [[nodiscard]] bool has_boundary_data() const;
  /// Calls body(element) in parallel, never at once for two that touch.
  void for_each_apart(const std::function<void(int)>& body) const;

  msfem::Problem<Scalar> problem;
  Skeleton skeleton;
  Cells<Scalar> cells;
  std::vector<Condensed> condensed;

 private:
  void condense_element(int element);
  void add_boundary_loads(const Skeleton::Element& element, Dense<Scalar>& own) const;
  [[nodiscard]] Scalar fixed_value(int x, int y) const;
};

template <class Scalar>
Dense<Scalar> gather_rows(const Dense<Scalar>& all, const std::vector<int>& rows) {
  Dense<Scalar> some(rows.size(), all.cols());
  for (Index k = 0; k < some.rows(); ++k) some.row(k) = all.row(rows[k]);
  return some;
}

}  // namespace ansatz::detail
