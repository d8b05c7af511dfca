// Formulas of an operator's fields on the part of a grid where a term holds.
#pragma once

#include <ansatz/trainers/operator/program.h>
#include <ansatz/trainers/operator/samples.h>

namespace ansatz::detail {

/// Those of the grid, on which equations are trained, or those halfway between them, on which they are tested.
enum class GridPoints : std::uint8_t { kOwn, kBetween };

class TermValues {
 public:
  /// `formulas` are expanded. A side of the box that is only a part of its axis gets points of its own, ends included,
  /// at least as dense as the grid's. The model must outlive this.
  TermValues(const OperatorModel& model, const Box& box, const std::vector<Expr>& formulas,
             const std::vector<std::int64_t>& grid, GridPoints points);

  /// [formula, point, sample]. `features` are the network's, of these samples; formulas without fields need none.
  [[nodiscard]] at::Tensor of(const OperatorSamples& samples, const at::Tensor& features) const;

 private:
  OperatorProgram program_;
  Interpolator interpolator_;
};

}  // namespace ansatz::detail
