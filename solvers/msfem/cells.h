// The bilinear element. A cell's nodes are its bottom left, bottom right, top left and top right.
#pragma once

#include <ansatz/solvers/linalg/matrix.h>
#include <ansatz/solvers/msfem.h>

namespace ansatz::detail {

template <class Scalar>
class Cells {
 public:
  /// The problem must outlive this.
  explicit Cells(const msfem::Problem<Scalar>& problem) : problem_(&problem) {
    const msfem::Mesh& mesh = problem.mesh;
    steps_ = {(mesh.x[1] - mesh.x[0]) / mesh.fine[0], (mesh.y[1] - mesh.y[0]) / mesh.fine[1]};
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) {
        const bool same_x = a % 2 == b % 2;
        const bool same_y = a / 2 == b / 2;
        mass_(a, b) = area() * overlap(same_x) * overlap(same_y);
        stiffness_(a, b) = (same_x ? 1 : -1) * overlap(same_y) * steps_[1] / steps_[0] +
                           (same_y ? 1 : -1) * overlap(same_x) * steps_[0] / steps_[1];
      }
    }
  }

  [[nodiscard]] double area() const { return steps_[0] * steps_[1]; }
  [[nodiscard]] const Eigen::Matrix4d& mass() const { return mass_; }

  /// Of the weak form, or of the energy norm. It lasts until this thread's next call.
  [[nodiscard]] const Dense<Scalar>& matrix(int x, int y, bool of_norm = false) const {
    thread_local Dense<Scalar> result(4, 4);
    const Index cell = Index{y} * problem_->mesh.fine[0] + x;
    const Scalar potential = problem_->potential.empty() ? 0 : problem_->potential[cell];
    const Scalar weight = of_norm ? std::abs(potential) : potential;
    for (int k = 0; k < 16; ++k) result(k) = problem_->coefficient[cell] * stiffness_(k) + weight * mass_(k);
    if (of_norm) return result;
    for_each_segment(x, y, [&](const msfem::Side<Scalar>& side, int position, int a, int b, double length) {
      if (side.dirichlet || side.beta.empty()) return;
      for (const int i : {a, b}) {
        for (const int j : {a, b}) result(i, j) -= side.beta[position] * length * overlap(i == j);
      }
    });
    return result;
  }

  /// Calls visit(side, position along it, first node, second node, length) for each of a cell's sides on the boundary.
  template <class Visitor>
  void for_each_segment(int x, int y, const Visitor& visit) const {
    if (x == 0) visit(problem_->sides[0], y, 0, 2, steps_[1]);
    if (x == problem_->mesh.fine[0] - 1) visit(problem_->sides[1], y, 1, 3, steps_[1]);
    if (y == 0) visit(problem_->sides[2], x, 0, 1, steps_[0]);
    if (y == problem_->mesh.fine[1] - 1) visit(problem_->sides[3], x, 2, 3, steps_[0]);
  }

 private:
  static double overlap(bool same) { return same ? 1.0 / 3 : 1.0 / 6; }

  const msfem::Problem<Scalar>* problem_;
  std::array<double, 2> steps_{};
  Eigen::Matrix4d stiffness_;
  Eigen::Matrix4d mass_;
};

}  // namespace ansatz::detail
