// Solves (A + mu M) d = b for a MeshSystem, by conjugate gradients with a sparse factor as the preconditioner.
//
// The products with A come from the rows, so the iterations undo the rounding of the factor; and a factor of an earlier
// linearisation serves until they get slow. If a fresh factor of J'J is too inexact, one of J takes its place.
#pragma once

#include <ansatz/trainers/pinn/finish/mesh_system.h>

namespace ansatz::detail {

/// Keeps the matrix positive along a free direction. It is about the square of the rounding of J.
constexpr double kLeastDamping = 1e-26;

/// About the operations of one factorisation of J'J with its assembly, and the bytes that a solve needs.
double work_on(const Mesh& mesh);
double memory_on(const Mesh& mesh);

class DampedSolver {
 public:
  explicit DampedSolver(const MeshSystem& system);

  /// Tells that the system has new weights, or a new linearisation.
  void forget() { factor_.reset(); }
  void age() { stale_ = stale_ || !system_.problem().is_linear(); }

  /// Nothing if the matrix is not positive.
  std::optional<Vector<double>> solve(const Vector<double>& b, double damping);
  /// By the factor of the last solve alone.
  Vector<double> approximate(const Vector<double>& b);
  /// Replaces the factor by one that tells apart modes as soft as this singular value of J, if it does not yet, and
  /// that is affordable. Returns whether it has.
  bool sharpen_for(double stiffness);
  [[nodiscard]] bool has_factor() const { return factor_.has_value(); }

  /// So far, as work_on counts it.
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] int factorizations() const { return factorizations_; }

 private:
  bool factorize(double damping);
  /// Of J, in the place of one of J'J, if that is affordable. Returns whether there is a new one.
  bool factorize_rows(double damping);
  /// Returns whether it has converged.
  bool iterate(const Vector<double>& b, double damping, int most, Vector<double>& d);

  const MeshSystem& system_;
  bool may_use_rows_;
  bool uses_rows_;
  std::optional<Frontal<double>> factor_;
  double factor_damping_ = 0;
  bool stale_ = false;
  double work_ = 0;
  int factorizations_ = 0;
};

}  // namespace ansatz::detail
