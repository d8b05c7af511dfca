// Least squares over points that come in whole blocks of kBlock. Residuals, and the rows of the Jacobian, are ordered
// [block][residual][lane].
#pragma once

#include <ansatz/core/block.h>
#include <ansatz/trainers/objective.h>

#include <cstdint>
#include <vector>

namespace ansatz::detail {

/// The residuals on one set of points. block_sweep.h has the two ways to compute them.
class BlockResiduals {
 public:
  virtual ~BlockResiduals() = default;

  [[nodiscard]] virtual std::int64_t blocks() const = 0;
  [[nodiscard]] virtual int residuals_per_point() const = 0;
  [[nodiscard]] std::int64_t rows_per_block() const { return std::int64_t{residuals_per_point()} * kBlock; }
  [[nodiscard]] std::int64_t row_count() const { return blocks() * rows_per_block(); }

  virtual void values(const at::Tensor& x, const at::Tensor& outputs) = 0;
  /// Returns the loss, and adds its gradient.
  virtual double add_gradient(const at::Tensor& x, const at::Tensor& gradient) = 0;
  virtual void add_pullback(const at::Tensor& x, const at::Tensor& seeds, const at::Tensor& gradient) = 0;
  /// Writes the rows of the blocks from `first` on: as many as fill `transposed` [parameter, row] and `outputs`.
  virtual void jacobian(const at::Tensor& x, std::int64_t first, const at::Tensor& transposed,
                        const at::Tensor& outputs) = 0;
};

/// Its rows are those of its parts in turn.
class BlockObjective : public LeastSquares {
 public:
  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override;
  at::Tensor residuals(const at::Tensor& x) override;
  at::Tensor pullback(const at::Tensor& x, const at::Tensor& weights) override;
  void visit_jacobian(const at::Tensor& x, const BlockVisitor& visit) override;

 protected:
  /// The part must outlive its use here.
  void add_part(BlockResiduals& part) { parts_.push_back(&part); }
  /// Shows the rows of some of the parts, in whole blocks.
  void visit_rows(const std::vector<BlockResiduals*>& parts, const at::Tensor& x, const BlockVisitor& visit);

 private:
  [[nodiscard]] std::int64_t row_count() const;

  std::vector<BlockResiduals*> parts_;
  at::Tensor jacobian_rows_;
};

}  // namespace ansatz::detail
