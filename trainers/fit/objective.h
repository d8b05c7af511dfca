#pragma once

#include <ansatz/trainers/fit/misfit.h>
#include <ansatz/trainers/fit/penalty.h>
#include <ansatz/trainers/loop/compute.h>

#include <memory>

namespace ansatz::detail {

/// The misfit and then the penalty, as one sum of squares.
class FitObjective : public BlockObjective {
 public:
  FitObjective(const LiveNetwork& network, const EncodedData& data, const Rows& rows, const Penalty& penalty,
               const Compute& compute);

  [[nodiscard]] Misfit& misfit() { return *misfit_; }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override;
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return matrices_; }
  at::Tensor residuals(const at::Tensor& x) override;
  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override;
  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override;
  bool add_normal_equations(const at::Tensor& x, const at::Tensor& normal) override;

 private:
  [[nodiscard]] at::Tensor penalty_residuals(const at::Tensor& x) const;
  void add_penalty_pullback(const at::Tensor& weights, const at::Tensor& gradient) const;

  std::unique_ptr<Misfit> misfit_;
  std::vector<WeightMatrix> matrices_;
  std::vector<PenaltyRow> rows_;
  // The same rows on the device, both [row, 3].
  at::Tensor columns_;
  at::Tensor weights_;
};

}  // namespace ansatz::detail
