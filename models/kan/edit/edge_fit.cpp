#include <ansatz/models/kan/edit/edge_fit.h>

#include <ansatz/core/least_squares.h>
#include <ansatz/core/statistics.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <tuple>
#include <utility>

namespace ansatz::detail {
namespace {

using Vector = std::vector<double>;

/// The points that are sorted, fitted and scanned. They bound the time of a fit, however many samples there are.
constexpr std::size_t kMostSorted = 16384;
constexpr std::size_t kFitPoints = 256;
constexpr std::size_t kScanPoints = 64;
/// The origins that a scan puts among the points, and the even points at which a finished fit must be finite too.
constexpr std::size_t kInnerOrigins = 16;
constexpr int kCheckedPoints = 64;
/// The best scanned ends that are polished. A general shape has two unknowns, and so more false minima.
constexpr std::size_t kStarts = 2;
constexpr std::size_t kGeneralStarts = 4;
/// Over a narrower interval of arguments every f is a straight line.
constexpr double kLeastWidth = 1e-3;
/// f must vary by this share of its mean, and a general f by this much at all, or c and d would be huge, and cancel.
constexpr double kLeastVariation = 1e-5;
constexpr double kLeastDeviation = 1e-8;
/// A step past a singularity must be cut to a small part, which takes more trials than usual.
constexpr DescentLimits kPolishing{.steps = 30, .least_gain = 2e-3, .trials = 7};
/// Ends that singularities hold up in turn would go on creeping.
constexpr int kMostDetours = 3;
/// An exponential's b moves into c only up to this size, so that neither factor nears overflow in float32.
constexpr double kLargestAbsorbedShift = 20;
/// A singularity stays this share of the range away, and beyond the relative rounding of a x + b.
constexpr double kLeastMargin = 1e-12;
constexpr double kRoundingOfArgument = 4e-15;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Evenly by position, with the first and the last.
template <class T>
std::vector<T> thinned(const std::vector<T>& items, std::size_t most) {
  if (items.size() <= most) return items;
  std::vector<T> kept(most);
  for (std::size_t k = 0; k < most; ++k) kept[k] = items[k * (items.size() - 1) / (most - 1)];
  return kept;
}

void centre(Vector& v) {
  const double mean = mean_of(v);
  for (double& value : v) value -= mean;
}

/// Takes from v its part along `direction`, and returns the multiple taken.
double project_out(Vector& v, const Vector& direction) {
  const double multiple = dot(v, direction) / dot(direction, direction);
  if (!std::isfinite(multiple)) return 0;
  for (std::size_t i = 0; i < v.size(); ++i) v[i] -= multiple * direction[i];
  return multiple;
}

/// f's arguments at the least and the greatest x.
struct Ends {
  double from = 0;
  double to = 0;
  double misfit = kInfinity;
};

/// How fast each end moves with an unknown.
struct Direction {
  double from = 0;
  double to = 0;
};

/// The fit at fixed points: s runs from 0 to 1 with x, and y has deviation 1.
class Problem final : private SmallLeastSquares {
 public:
  /// Singularities stay `margin` away from the ends, in units of s.
  Problem(EdgeShape& shape, Vector s, Vector y, double margin)
      : shape_(&shape), s_(std::move(s)), y_(std::move(y)), u_(s_.size()), margin_(margin) {}

  [[nodiscard]] const Vector& s() const { return s_; }

  Ends measure(double from, double to) {
    const double width = to - from;
    if (!(std::abs(width) > kLeastWidth) || !shape_->is_regular(from - margin_ * width, to + margin_ * width))
      return {from, to};
    evaluate(from, to);
    line_ = fit_line(f_, y_);
    const double least =
        kLeastVariation * std::abs(line_.mean) + (shape_->kind() == ShapeKind::kGeneral ? kLeastDeviation : 0);
    return {from, to, line_.deviation > least ? line_.misfit : kInfinity};
  }

  /// For a sinusoid, whose shifts are combinations of it and its slope.
  Ends with_best_phase(double width) {
    evaluate(0, width);
    shape_->slopes(u_, slope_);
    centre(f_);
    centre(slope_);
    const double overlap = project_out(slope_, f_);
    Vector residual = y_;
    centre(residual);
    const double along_slope = project_out(residual, slope_);
    const double phase = std::atan2(along_slope, project_out(residual, f_) - along_slope * overlap);
    return {phase, phase + width, root_mean_square(residual)};
  }

  Ends polished(const Ends& start) {
    ends_ = measure(start.from, start.to);
    if (ends_.misfit == kInfinity) return ends_;
    if (shape_->kind() == ShapeKind::kHomogeneous || shape_->kind() == ShapeKind::kExponential) {
      move_along({{shape_->kind() == ShapeKind::kHomogeneous ? 1.0 : -1.0, 1}});
      return ends_;
    }
    for (int detour = 0; detour < kMostDetours; ++detour) {
      move_along({{1, 0}, {0, 1}});
      if (!is_blocked_) break;
      // Where a singularity holds one end, the other may still move alone.
      const double before = ends_.misfit;
      move_along({{1, 0}});
      move_along({{0, 1}});
      if (ends_.misfit >= (1 - kPolishing.least_gain) * before) break;
    }
    return ends_;
  }

 private:
  void evaluate(double from, double to) {
    for (std::size_t i = 0; i < s_.size(); ++i) u_[i] = from * (1 - s_[i]) + to * s_[i];
    shape_->values(u_, f_);
  }

  void move_along(std::vector<Direction> directions) {
    directions_ = std::move(directions);
    is_blocked_ = false;
    descend(*this, ends_.misfit * ends_.misfit, kPolishing);
  }

  /// Less what c and d can follow. Needs f_ centred.
  void project(Vector& column) const {
    centre(column);
    project_out(column, f_);
  }

  NormalEquations& linearize() override {
    measure(ends_.from, ends_.to);
    shape_->slopes(u_, slope_);
    centre(f_);
    Vector jacobian;
    Vector column(s_.size());
    for (const auto [from, to] : directions_) {
      for (std::size_t i = 0; i < s_.size(); ++i)
        column[i] = line_.slope * slope_[i] * (from * (1 - s_[i]) + to * s_[i]);
      project(column);
      jacobian.insert(jacobian.end(), column.begin(), column.end());
    }
    Vector residual = y_;
    project(residual);
    equations_.form(jacobian, residual);
    return equations_;
  }

  double try_step(std::span<const double> step, double to_beat) override {
    Ends trial = ends_;
    for (std::size_t k = 0; k < step.size(); ++k) {
      trial.from += step[k] * directions_[k].from;
      trial.to += step[k] * directions_[k].to;
    }
    trial = measure(trial.from, trial.to);
    is_blocked_ = is_blocked_ || trial.misfit == kInfinity;
    if (trial.misfit * trial.misfit < to_beat) ends_ = trial;
    return trial.misfit * trial.misfit;
  }

  EdgeShape* shape_;
  Vector s_;
  Vector y_;
  Vector u_;
  Vector f_;
  Vector slope_;
  LineFit line_;
  double margin_;

  Ends ends_;
  std::vector<Direction> directions_;
  NormalEquations equations_;
  /// Whether a trial of the latest descent met a singularity.
  bool is_blocked_ = false;
};

// The origin of f goes between the points, and outside them at distances from 1e-11 to 100 ranges.
std::vector<Ends> scan_origin(Problem& problem, const EdgeShape& shape) {
  Vector origins;
  for (std::size_t i = 1; i < problem.s().size(); ++i) origins.push_back((problem.s()[i - 1] + problem.s()[i]) / 2);
  if (shape.kind() != ShapeKind::kStep) origins = thinned(origins, kInnerOrigins);
  for (int k = -22; k <= 4; ++k) origins.insert(origins.end(), {-std::pow(10, k / 2.0), 1 + std::pow(10, k / 2.0)});
  std::vector<Ends> found;
  for (const double origin : origins) {
    found.push_back(problem.measure(-origin, 1 - origin));
    if (!shape.has_parity()) found.push_back(problem.measure(origin, origin - 1));
  }
  return found;
}

std::vector<Ends> scan_rate(Problem& problem) {
  std::vector<Ends> found;
  for (int k = -6; k <= 6; ++k) {
    const double end = std::ldexp(1.0, k);
    found.insert(found.end(), {problem.measure(-end, end), problem.measure(end, -end)});
  }
  return found;
}

// Up to 20 periods, and no fewer than three distinct points in each.
std::vector<Ends> scan_frequency(Problem& problem) {
  Vector distinct = problem.s();
  const auto count = std::ranges::unique(distinct).begin() - distinct.begin();
  std::vector<Ends> found{problem.with_best_phase(0.3)};
  for (int width = 1; width <= 2 * count; ++width) found.push_back(problem.with_best_phase(width));
  return found;
}

std::vector<Ends> scan_ends(Problem& problem, EdgeShape& shape) {
  // Dense just short of 1 and pi/2, where functions tend to end.
  Vector sizes{0.3, 0.65, 0.95, 1 - 1e-10, 1.5, 2.2, 3.2, 4.6, 7, 11, 18, 30};
  if (shape.oscillates()) {
    sizes.resize(5);
    for (int size = 2; size <= 30; ++size) sizes.push_back(size);
  }
  Vector values{0};
  for (const double size : sizes) values.insert(values.end(), {-size, size});
  std::vector<Ends> found;
  for (const double from : values) {
    for (const double to : values) {
      if (from < to || !shape.has_parity()) found.push_back(problem.measure(from, to));
    }
  }
  return found;
}

Ends search(const EdgePoints& points, EdgeShape& shape, double margin) {
  if (shape.kind() == ShapeKind::kLinear) return {0, 1, 0};
  Vector s = points.x;
  Vector y = points.y;
  for (double& value : s) value = (value - points.x.front()) / (points.x.back() - points.x.front());
  for (double& value : y) value = (value - points.y_spread.mean) / points.y_spread.deviation;
  Problem coarse(shape, thinned(s, kScanPoints), thinned(y, kScanPoints), margin);
  Problem fine(shape, std::move(s), std::move(y), margin);

  std::vector<Ends> starts;
  switch (shape.kind()) {
    case ShapeKind::kStep: return std::ranges::min(scan_origin(fine, shape), {}, &Ends::misfit);
    case ShapeKind::kHomogeneous: starts = scan_origin(coarse, shape); break;
    case ShapeKind::kExponential: starts = scan_rate(coarse); break;
    case ShapeKind::kSinusoid: starts = scan_frequency(coarse); break;
    default: starts = scan_ends(coarse, shape);
  }
  std::ranges::stable_sort(starts, {}, &Ends::misfit);
  starts.resize(shape.kind() == ShapeKind::kGeneral ? kGeneralStarts : kStarts);
  for (Ends& start : starts) start = coarse.polished(start);
  return fine.polished(std::ranges::min(starts, {}, &Ends::misfit));
}

/// The same fit with the plainest a and b.
std::pair<double, double> tamed(const EdgeShape& shape, double a, double b) {
  if (a < 0 && shape.has_parity()) std::tie(a, b) = std::pair(-a, -b);
  switch (shape.kind()) {
    case ShapeKind::kLinear: return {1, 0};
    case ShapeKind::kStep:
    case ShapeKind::kHomogeneous: return {std::copysign(1.0, a), b / std::abs(a)};
    case ShapeKind::kExponential: return {a, std::abs(b) < kLargestAbsorbedShift ? 0 : b};
    default: return {a, shape.period() > 0 ? std::remainder(b, shape.period()) : b};
  }
}

/// With c and d, if the fit is finite at the points and between them.
std::optional<EdgeFit> completed(const EdgePoints& points, EdgeShape& shape, double a, double b) {
  Vector u = points.x;
  for (int i = 1; i < kCheckedPoints; ++i)
    u.push_back(std::lerp(points.x.front(), points.x.back(), static_cast<double>(i) / kCheckedPoints));
  for (double& value : u) value = a * value + b;
  Vector f;
  Vector slope;
  shape.values(u, f);
  shape.slopes(u, slope);
  const auto finite = [](double value) { return std::isfinite(value); };
  if (!std::ranges::all_of(f, finite) || !std::ranges::all_of(slope, finite) ||
      !shape.is_regular(u.front(), u[points.x.size() - 1]))
    return std::nullopt;
  f.resize(points.x.size());
  const LineFit line = fit_line(f, points.y);
  if (!finite(line.misfit)) return std::nullopt;
  return EdgeFit{.a = a, .b = b, .c = line.slope, .d = line.offset, .error = line.misfit / points.y_spread.deviation};
}

}  // namespace

EdgePoints::EdgePoints(std::span<const double> all_x, std::span<const double> all_y) {
  using Point = std::pair<double, double>;
  const std::size_t stride = all_x.size() / kMostSorted + 1;
  std::vector<Point> points;
  Point least{kInfinity, 0};
  Point greatest{-kInfinity, 0};
  std::size_t count = 0;
  for (std::size_t i = 0; i < all_x.size(); ++i) {
    if (!std::isfinite(all_x[i]) || !std::isfinite(all_y[i])) continue;
    const Point point{all_x[i], all_y[i]};
    least = std::min(least, point);
    greatest = std::max(greatest, point);
    // The phase wanders, so that the stride cannot fall in step with a grid.
    if (count % stride == count / stride * 7919 % stride) points.push_back(point);
    ++count;
  }
  if (stride > 1 && count > 0) points.insert(points.end(), {least, greatest});
  std::ranges::sort(points);
  for (const auto& [point_x, point_y] : thinned(points, kFitPoints)) {
    x.push_back(point_x);
    y.push_back(point_y);
  }
  y_spread = spread_of(y);
}

std::optional<EdgeFit> fit_edge(const EdgePoints& points, const EdgeFunction& function, EdgeShape& shape) {
  if (points.x.empty()) return std::nullopt;
  const bool varies = points.y_spread.deviation > 0;
  if (shape.kind() == ShapeKind::kConstant)
    return EdgeFit{.function = function, .c = 0, .d = points.y_spread.mean, .error = varies ? 1.0 : 0.0};
  const double low = points.x.front();
  const double high = points.x.back();
  if (!varies || low == high) return std::nullopt;

  const double margin = kLeastMargin + kRoundingOfArgument * std::max(std::abs(low), std::abs(high)) / (high - low);
  const Ends ends = search(points, shape, margin);
  if (ends.misfit == kInfinity) return std::nullopt;
  const double a = (ends.to - ends.from) / (high - low);
  const double b = ends.from - a * low;
  const auto [tame_a, tame_b] = tamed(shape, a, b);
  std::optional<EdgeFit> fit = completed(points, shape, tame_a, tame_b);
  if (!fit) fit = completed(points, shape, a, b);
  if (fit) fit->function = function;
  return fit;
}

}  // namespace ansatz::detail
