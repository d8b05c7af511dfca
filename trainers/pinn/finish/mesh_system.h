// A problem on one mesh: the loss |r(x)|^2 + 2 E(x), where r are the weighted rows and E is the energy, if there is
// one. Half its gradient is J'r + E', and half its curvature is taken to be A = J'J + E''.
#pragma once

#include <ansatz/solvers/linalg/frontal.h>
#include <ansatz/trainers/pinn/finish/row_weights.h>

#include <optional>

namespace ansatz::detail {

/// [term][row][point]. One more term follows the problem's, with a row that holds the mesh's loose coefficients back.
using TermRows = std::vector<Columns>;

struct TermWeights {
  double data = 1;
  /// Of a loose coefficient of low degree. That bounds what a function does beyond a wall, and biases it by as much.
  double extension = 1e-7;
};

class MeshSystem {
 public:
  /// The problem must outlive this. `resolution` multiplies that of the nonlocal terms.
  MeshSystem(const MeshProblem& problem, std::shared_ptr<const Mesh> mesh, double resolution);
  MeshSystem(const MeshSystem&) = delete;
  MeshSystem& operator=(const MeshSystem&) = delete;

  [[nodiscard]] const MeshProblem& problem() const { return problem_; }
  [[nodiscard]] const std::shared_ptr<const Mesh>& mesh() const { return mesh_; }
  /// Another form on the domain's points.
  TermSamples on_domain(const JetForm& form) { return {form, sites_, terms_[0].points(), nodes_}; }

  /// The largest RMS of each unknown in any cell.
  std::vector<double> largest_at(const Vector<double>& x) {
    return largest_in_patches(levels_->values(x), terms_[0].points());
  }
  /// Before any weighing: as at x, but large enough for the rows' values where a function is zero.
  std::vector<double> first_sizes(const Vector<double>& x);
  /// Of the unknowns at x. The derivatives must then be taken anew.
  std::vector<double> sizes_at(const Vector<double>& x, const std::vector<double>& earlier);
  /// Chooses the weights for solutions like x.
  void weigh(const Vector<double>& x, const std::vector<double>& sizes, const TermWeights& weights);
  /// The diagonal M of the norm in which steps are measured and damped. A function of its own size has about the
  /// norm 1.
  [[nodiscard]] const Vector<double>& masses() const { return masses_; }
  /// That norm, without what lies beyond a wall.
  [[nodiscard]] double norm(const Vector<double>& v) const;

  TermRows rows(const Vector<double>& x);
  /// The same, and x becomes the point of the derivatives.
  TermRows linearize(const Vector<double>& x);
  /// Beside an energy, adds what the conditions still miss to their multipliers, and updates the rows at that point.
  void update_multipliers(TermRows& rows);

  [[nodiscard]] double loss(const TermRows& rows) const;
  /// The integral of the density, in its own units. The problem must have one.
  [[nodiscard]] double energy(const TermRows& rows) const;
  /// The norm of the rows that are data, or of those that are equations and conditions.
  [[nodiscard]] double misfit(const TermRows& rows) const;
  [[nodiscard]] double residual(const TermRows& rows) const;
  /// The latter, with the cells' parts added up and not their squares. The two agree if all cells are alike.
  [[nodiscard]] double summed_residual(const TermRows& rows) const;
  /// The part of the misfit that is in columns where it has a pattern.
  [[nodiscard]] double patterned_misfit(const TermRows& rows) const;
  /// The sum of the rows' magnitudes, each times its weight for a row of size one.
  [[nodiscard]] double weighted_sum(const TermRows& rows) const;

  /// For each cell that holds much of the residual, the point at which that is largest: the coordinates of each in
  /// turn.
  [[nodiscard]] std::vector<double> hot_spots(const TermRows& rows) const;

  /// J v
  [[nodiscard]] TermRows push(const Vector<double>& v) const;
  /// What J v is in the rows of the handover, with zeros in the others.
  [[nodiscard]] TermRows handed_over(const Vector<double>& v) const;
  /// Half the gradient, from the rows at a point; or A v, from J v.
  [[nodiscard]] Vector<double> pull(const TermRows& rows) const;

  /// Of A + damping M. The first raises A's diagonal by the fraction `shift`, and the second takes no energy.
  [[nodiscard]] Frontal<double> normal_factor(double damping, double shift) const;
  [[nodiscard]] Frontal<double> row_factor(double damping) const;

  struct Probe {
    /// The norm of the equations' and conditions' rows.
    double residual = 0;
    /// Where the largest is, and how far apart the points are there.
    std::vector<double> place;
    std::vector<double> spacing;
  };
  /// On many evenly spread points, to find what has slipped between those of the quadrature.
  Probe probe(const Vector<double>& x);

 private:
  [[nodiscard]] bool is_constraint(std::size_t term) const;
  void weigh_data(double weight);
  TermRows rows_by(Columns (TermSamples::*evaluate)(const Vector<double>&), const Vector<double>& x);
  [[nodiscard]] Columns extension_rows(const Vector<double>& x) const;
  [[nodiscard]] Vector<double> diagonal(double damping) const;
  [[nodiscard]] Dense<double> leaf_rows(int leaf) const;
  void add_leaf(int cell, const std::vector<int>& places, Dense<double>& upper) const;

  const MeshProblem& problem_;
  std::shared_ptr<const Mesh> mesh_;
  NonlocalNodes nodes_;
  Sites sites_;
  std::vector<TermSamples> terms_;
  std::optional<TermSamples> levels_;
  std::vector<RowWeights> weights_;
  std::vector<double> sizes_;
  Vector<double> masses_;
  /// For each loose coefficient.
  std::vector<double> extension_weights_;
  /// MeshProblem::carried on this mesh.
  Vector<double> carried_;
  /// Added to the conditions' rows. Empty without an energy.
  TermRows multipliers_;
};

}  // namespace ansatz::detail
