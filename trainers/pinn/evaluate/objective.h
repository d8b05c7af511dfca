#pragma once

#include <ansatz/trainers/loop/compute.h>
#include <ansatz/trainers/pinn/evaluate/block_normal.h>
#include <ansatz/trainers/pinn/evaluate/evaluator.h>
#include <ansatz/trainers/pinn/pose/sampling.h>

#include <memory>
#include <vector>

namespace ansatz::detail {

/// A program for each term, whose outputs are the weighted residuals or the weighted energy density.
/// Beside an energy, each residual r of the other terms becomes r + shift, with a column of shifts after the term's
/// own.
std::vector<Program> compile_terms(const std::vector<Term>& terms, Ansatz& ansatz);

/// The loss on one set of points. Its rows are the terms' in turn, each padded with zeros to whole blocks.
/// With an energy it is not a sum of squares, and only `value` and `value_and_gradient` may be called.
class PinnObjective : public BlockObjective, public SparseLeastSquares {
 public:
  /// The programs must outlive the objective.
  PinnObjective(const std::vector<Program>& programs, const Networks& networks, const Compute& compute);

  void set_points(const std::vector<TermPoints>& points);
  /// From now on, the normal equations may leave out these networks.
  void hold(const std::vector<bool>& networks);

  double value(const at::Tensor& x);
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return matrices_; }
  bool add_normal_equations(const at::Tensor& x, const at::Tensor& normal) override;
  std::optional<SparseJacobian> sparse_jacobian(const at::Tensor& x) override;

 private:
  struct TermPart {
    const Program* program;
    std::unique_ptr<Evaluator> evaluator;
    BlockNormal normal;
    /// Its points, if the rows may be sparse.
    Columns places{};
  };

  std::vector<TermPart> terms_;
  /// Of the domain, if every network is a spline; otherwise 0.
  std::size_t sparse_axes_ = 0;
  std::vector<bool> held_;
  std::vector<WeightMatrix> matrices_;
};

}  // namespace ansatz::detail
