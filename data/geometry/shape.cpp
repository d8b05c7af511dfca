#include <ansatz/data/geometry/shape.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/tape.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace ansatz::detail {
namespace {

// Each round divides the bracket into a block of points, so these leave less than a rounding error of the span.
constexpr int kSectionRounds = 11;
// Each look between two samples is about 15 times closer, so these find a chord of 1e-5 of the span.
constexpr int kMostZooms = 3;

class StepShape : public Shape {
 public:
  StepShape(Expr step, const std::vector<Expr>& coordinates) : step_(coordinates, {step}) {}

  [[nodiscard]] std::vector<double> sides(const Columns& points) const final {
    std::vector<double> values = evaluate(step_, points, std::ssize(points[0]))[0];
    std::ranges::replace_if(values, [](double value) { return std::isnan(value); }, 0);
    return values;
  }

 protected:
  [[nodiscard]] const Tape& step() const { return step_; }

 private:
  Tape step_;
};

class FormulaShape final : public StepShape {
 public:
  FormulaShape(Expr step, const std::vector<Expr>& coordinates)
      : StepShape(step, coordinates), axes_(coordinates.size()) {
    const Expr level = is_comparison(step->op) ? step[0] - step[1] : step[0];
    std::vector<Expr> gradient(axes_);
    std::ranges::transform(coordinates, gradient.begin(), [&](Expr x) { return derivative(level, x); });
    gradient_ = Tape(coordinates, gradient);
    if (is_comparison(step->op)) level_.emplace(coordinates, std::vector{level});
  }

  [[nodiscard]] std::vector<Crossing> crossings(const Point& through, std::size_t axis,
                                                const Interval& span) const override {
    std::vector<Crossing> found;
    std::vector<std::pair<Interval, int>> open{{span, 0}};
    while (!open.empty()) {
      const auto [part, zooms] = open.back();
      open.pop_back();
      Lanes samples;
      for (int k = 0; k < kBlock; ++k) samples[k] = part.evenly(k / (kBlock - 1.0));
      const Lanes sides = along(step(), through, axis, samples);
      for (int k = 1; k < kBlock; ++k) {
        if (sides[k] < sides[k - 1] || sides[k] > sides[k - 1])
          found.push_back(crossing_between(through, axis, samples[k - 1], samples[k]));
      }
      if (!level_ || zooms == kMostZooms) continue;
      const Lanes levels = along(*level_, through, axis, samples);
      for (int k = 0; k < kBlock; ++k) {
        if (may_dip(levels, k))
          open.emplace_back(span.part(samples[std::max(k - 1, 0)], samples[std::min(k + 1, kBlock - 1)]), zooms + 1);
      }
    }
    std::ranges::sort(found, {}, &Crossing::place);
    return found;
  }

 private:
  // Whether the level comes so near to zero at this sample that it may cross twice between the neighbours.
  static bool may_dip(const Lanes& levels, int k) {
    const double sign = std::copysign(1.0, levels[k]);
    const double own = std::abs(levels[k]);
    const double left = sign * levels[k == 0 ? 1 : k - 1];
    const double right = sign * levels[k == kBlock - 1 ? k - 1 : k + 1];
    return own > 0 && own <= left && own < right && 2 * own < std::max(left, right);
  }

  [[nodiscard]] Lanes along(const Tape& tape, const Point& through, std::size_t axis, const Lanes& places) const {
    TapeRunner runner = runner_at(tape, through);
    runner.inputs()[axis] = places;
    runner.run();
    return runner.output(0);
  }

  [[nodiscard]] Crossing crossing_between(Point point, std::size_t axis, double low, double high) const {
    TapeRunner runner = runner_at(step(), point);
    point[axis] = jump_between(low, high, runner, runner.inputs()[axis]);
    TapeRunner slopes = runner_at(gradient_, point);
    slopes.run();
    Crossing crossing{point[axis], {}};
    for (std::size_t a = 0; a < axes_; ++a) crossing.normal[a] = slopes.output(a)[0];
    return crossing;
  }

  [[nodiscard]] TapeRunner runner_at(const Tape& tape, const Point& point) const {
    TapeRunner runner(tape);
    for (std::size_t a = 0; a < axes_; ++a) runner.inputs()[a].fill(point[a]);
    return runner;
  }

  static double jump_between(double low, double high, TapeRunner& runner, Lanes& places) {
    for (int round = 0; round < kSectionRounds && std::nextafter(low, high) < high; ++round) {
      for (int k = 0; k < kBlock; ++k) places[k] = low + (high - low) * (k / (kBlock - 1.0));
      places.back() = high;
      runner.run();
      const Lanes& sides = runner.output(0);
      int k = 1;
      while (k + 1 < kBlock && sides[k] == sides[0]) ++k;
      low = places[k - 1];
      high = places[k];
    }
    return high;
  }

  std::size_t axes_;
  Tape gradient_;
  /// Of a comparison, the difference of its sides.
  std::optional<Tape> level_;
};

class PlaneShape final : public StepShape {
 public:
  PlaneShape(Expr step, const std::vector<Expr>& coordinates, std::size_t axis, std::vector<double> jumps)
      : StepShape(step, coordinates), axis_(axis), jumps_(std::move(jumps)) {}

  [[nodiscard]] std::vector<Crossing> crossings(const Point& /*through*/, std::size_t axis,
                                                const Interval& span) const override {
    std::vector<Crossing> found;
    for (const double jump : jumps_) {
      if (axis == axis_ && span.contains(jump)) found.emplace_back(Crossing{jump, {}}).normal[axis] = 1;
    }
    return found;
  }

 private:
  std::size_t axis_;
  std::vector<double> jumps_;
};

}  // namespace

std::shared_ptr<const Shape> formula_shape(Expr step, const std::vector<Expr>& coordinates) {
  return std::make_shared<FormulaShape>(step, coordinates);
}

std::shared_ptr<const Shape> plane_shape(Expr step, const std::vector<Expr>& coordinates, std::size_t axis,
                                         std::vector<double> jumps) {
  return std::make_shared<PlaneShape>(step, coordinates, axis, std::move(jumps));
}

}  // namespace ansatz::detail
