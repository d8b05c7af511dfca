#include <ansatz/trainers/operator/term_values.h>

#include <ansatz/models/operator/continuation.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// For each axis, from 0 to 1; undefined for the grid's own.
std::vector<at::Tensor> positions_in(const Box& box, const OperatorModel& model, const std::vector<std::int64_t>& grid,
                                     GridPoints points) {
  const auto halfway = [](const at::Tensor& all) { return (all.slice(0, 1) + all.slice(0, 0, -1)) / 2; };
  std::vector<at::Tensor> positions(grid.size());
  for (std::size_t k = 0; k < grid.size(); ++k) {
    const Interval& axis = model.formulas()->coordinates()[k].interval;
    const double from = axis.graded_fraction(box[k].low);
    const double to = axis.graded_fraction(box[k].high);
    if (box[k].is_point()) {
      positions[k] = at::full({1}, from, at::kDouble);
    } else if (from > 0 || to < 1) {
      const auto intervals = std::max<std::int64_t>(1, std::llround(std::ceil((to - from) * grid[k])));
      const at::Tensor own = at::linspace(from, to, intervals + 1, at::kDouble);
      positions[k] = points == GridPoints::kBetween ? halfway(own) : own;
    } else if (points == GridPoints::kBetween) {
      positions[k] = halfway(grid_positions(model.spec().continuations[k], grid[k]));
    }
  }
  return positions;
}

}  // namespace

TermValues::TermValues(const OperatorModel& model, const Box& box, const std::vector<Expr>& formulas,
                       const std::vector<std::int64_t>& grid, GridPoints points)
    : program_(*model.formulas(), model.network(), formulas),
      interpolator_(model.interpolator(grid, positions_in(box, model, grid, points))) {}

at::Tensor TermValues::of(const OperatorSamples& samples, const at::Tensor& features) const {
  return program_.run(samples.inputs, features, interpolator_).flatten(1, -2);
}

}  // namespace ansatz::detail
