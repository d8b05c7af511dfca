// An experiment's problem as expressions of splines, from which it and its variants are compiled for meshes.
//
// An integral adds unknowns, so that the system stays sparse: F with F_x = f and F = 0 at the start, and I, which does
// not depend on x, with I = F at the end.
#pragma once

#include <ansatz/trainers/pinn/finish/mesh_problem.h>
#include <ansatz/trainers/pinn/finish/spline_fields.h>
#include <ansatz/trainers/pinn/finish/time_axis.h>
#include <ansatz/trainers/pinn/finish/walls.h>

#include <span>

namespace ansatz::detail {

/// As MeshTerm, before it is compiled.
struct PosedTerm {
  MeshTerm::Role role;
  std::vector<Expr> rows;
  Box box;
  /// They stand for the columns that follow the coordinates.
  std::vector<Expr> columns{};
  Columns data{};
  std::optional<Stretch> stretch{};
  bool is_weighted = false;
  bool is_energy = false;
};

/// It must not outlive the experiment, nor its compiled problems the experiment's model.
class PosedProblem {
 public:
  /// x is the point of that model. The splines stand in the place of its networks or, as a correction, beside them.
  PosedProblem(const SplineFields& fields, std::span<const double> x, bool is_correction);

  [[nodiscard]] const SplineFields& fields() const { return fields_; }
  [[nodiscard]] Ansatz& ansatz() const { return ansatz_; }
  [[nodiscard]] const std::vector<double>& model_point() const { return *x_; }
  /// The domain's comes first.
  [[nodiscard]] const std::vector<PosedTerm>& terms() const { return terms_; }
  /// The fields' functions, those of integrals, and the learned parameters' free variables.
  [[nodiscard]] const std::vector<Expr>& unknowns() const { return unknowns_; }
  [[nodiscard]] const std::vector<Extent>& extents() const { return extents_; }
  [[nodiscard]] const Walls& walls() const { return walls_; }
  [[nodiscard]] const std::optional<TimeAxis>& time() const { return time_; }
  /// The functions that only data and smoothness fix.
  [[nodiscard]] const std::vector<std::size_t>& smoothed() const { return smoothed_; }

  /// The functions and their derivatives in these expressions, on both sides of a wall.
  [[nodiscard]] std::vector<Expr> jets_in(const std::vector<Expr>& roots) const;
  /// The highest derivative of each unknown along the axis in the equations.
  [[nodiscard]] std::vector<int> orders_along(std::size_t axis) const;
  /// For an expanded expression without integrals, or a field.
  [[nodiscard]] Expr with_splines(Expr e) const;

  /// Whether an equation is min(a, b) = 0 or max(a, b) = 0. A `slack` makes its obstacle soft.
  [[nodiscard]] bool has_free_boundary() const;

  [[nodiscard]] MeshTerm compiled(const PosedTerm& term, double slack = 0) const;
  [[nodiscard]] MeshProblem compiled(const std::vector<PosedTerm>& terms, double slack = 0) const;
  [[nodiscard]] MeshProblem compiled() const { return compiled(terms_); }

  /// For the splines to match the networks.
  [[nodiscard]] MeshProblem fit_to_networks() const;
  /// For the fields to match those of the experiment's `start`.
  [[nodiscard]] MeshProblem fit_to_earlier_run() const;

  /// What is to be stored of functions on a mesh of these problems.
  [[nodiscard]] SplineAnswer answer_of(const MeshFunctions& functions) const;

 private:
  struct Integral {
    Expr antiderivative;
    Expr whole;
  };

  [[nodiscard]] FormSymbols symbols(const std::vector<Expr>& columns = {}) const;
  Expr add_unknown(const Extent& extent);
  Expr without_integrals(Expr e);
  const Integral& integral_of(Expr integrand, std::size_t axis);
  void add_term(const Term& term);
  void add_implied_conditions(std::size_t axis);
  void add_interfaces();
  void add_smoothness();
  [[nodiscard]] AxisMesh first_axis(std::size_t axis) const;
  [[nodiscard]] std::array<bool, 2> layer_ends(std::size_t axis) const;
  [[nodiscard]] std::vector<Expr> quantities() const;
  void compile_common();

  const SplineFields& fields_;
  const PinnExperiment& experiment_;
  Ansatz& ansatz_;
  Graph& graph_;
  std::shared_ptr<const std::vector<double>> x_;
  bool is_correction_;
  std::vector<Expr> unknowns_;
  std::vector<Expr> outer_unknowns_;
  std::vector<Extent> extents_;
  std::vector<PosedTerm> terms_;
  std::map<std::pair<Expr, std::size_t>, Integral> integrals_;
  /// For each expanded expression with integrals, the same with splines.
  std::map<Expr, Expr> translated_;
  Columns knots_;
  Walls walls_;
  std::optional<TimeAxis> time_;
  std::vector<std::size_t> smoothed_;
  /// All but the terms.
  MeshProblem common_;
};

}  // namespace ansatz::detail
