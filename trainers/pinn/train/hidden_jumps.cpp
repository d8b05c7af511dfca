#include <ansatz/trainers/pinn/train/hidden_jumps.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/data/geometry/points.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// On a coarser line, the bound for a smooth field is so wide that a jump would pass too.
constexpr double kLeastPointsPerLine = 64;
constexpr int kLinesPerAxis = 3;

bool jumps(const std::vector<double>& positions, const std::vector<double>& values, const std::vector<double>& slopes) {
  const auto magnitude = [](double v) { return std::abs(v); };
  const double spacing = positions[1] - positions[0];
  // The bound also holds across a kink, and for a field that is constant but for rounding.
  constexpr double kValueRounding = 1e-10;
  const double bound = spacing * std::abs(std::ranges::max(slopes, {}, magnitude)) +
                       kValueRounding * std::abs(std::ranges::max(values, {}, magnitude));
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (std::abs(values[i] - values[i - 1] - spacing * (slopes[i] + slopes[i - 1]) / 2) > bound) return true;
  }
  return false;
}

}  // namespace

bool hides_a_jump(const PinnModel& model, std::span<const double> x, std::int64_t points) {
  Ansatz& ansatz = model.ansatz();
  const Box core = core_of(ansatz.box());
  const double per_side = std::pow(static_cast<double>(points), 1.0 / static_cast<double>(core.size()));
  RandomStream random(0, "lines");
  const Columns anchors = low_discrepancy_points(core, core.size() == 1 ? 1 : kLinesPerAxis, random);
  for (std::size_t axis = 0; axis < core.size(); ++axis) {
    std::vector<Expr> results;
    for (const Field& field : ansatz.fields()) {
      const Expr value = ansatz.expand(field.symbol);
      results.insert(results.end(), {value, derivative(value, ansatz.coordinates()[axis].variable)});
    }
    const Program program(ansatz, results);
    for (std::size_t k = 0; k < anchors[0].size(); ++k) {
      Box line = core;
      for (std::size_t other = 0; other < core.size(); ++other) {
        if (other != axis) line[other] = core[other].part(anchors[other][k], anchors[other][k]);
      }
      const Columns along = grid_points(line, static_cast<int>(std::max(per_side, kLeastPointsPerLine)));
      const Columns found = model.evaluate(program, x, along);
      for (std::size_t f = 0; f < found.size(); f += 2) {
        if (jumps(along[axis], found[f], found[f + 1])) return true;
      }
    }
  }
  return false;
}

}  // namespace ansatz::detail
