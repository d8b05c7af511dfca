#include <ansatz/trainers/pinn/pose/nonlocal_rule.h>

#include <ansatz/core/quadrature.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

using std::numbers::pi;
constexpr int kPanelNodes = 16;
constexpr double kStepsPerPanel = 6;
// Newton's method doubles its digits, so after a relative change below this nothing is left. The limit guards against
// NaN.
constexpr double kLastNewtonChange = 1e-9;
constexpr int kMostNewtonSteps = 50;
// In steps. A target this near a node has lost too many digits of its offset in t.
constexpr double kNearNode = 1e-7;
// Keeps a distance that is whole but for rounding from opening another panel.
constexpr double kPanelRounding = 1e-13;

/// y(t), where neighbouring nodes are 1 apart in t.
class NodeMap {
 public:
  NodeMap(const Interval& interval, double resolution)
      : interval_(interval),
        core_step_((interval.stretched ? 0.03 : (interval.high - interval.low) / 192) / resolution),
        // The kernel has a second pole, at a distance of pi from the real axis of s.
        far_step_(interval.stretched ? std::max(core_step_, 0.3 / std::sqrt(resolution)) : core_step_),
        knee_(7.5 / core_step_),
        start_(interval.stretched ? 0 : std::clamp(0.0, interval.low, interval.high)) {}

  [[nodiscard]] double y(double t) const {
    return interval_.stretched ? interval_.origin + interval_.scale * std::sinh(s(t)) : start_ + s(t);
  }
  [[nodiscard]] double dy_dt(double t) const {
    return ds_dt(t) * (interval_.stretched ? interval_.scale * std::cosh(s(t)) : 1);
  }
  [[nodiscard]] double t_of(double y) const {
    return t_of_s(interval_.stretched ? std::asinh((y - interval_.origin) / interval_.scale) : y - start_);
  }

  // s is convex for positive t, so Newton's method converges from above.
  [[nodiscard]] double t_of_s(double value) const {
    double t = value / core_step_;
    for (int step = 0; step < kMostNewtonSteps; ++step) {
      const double change = (s(t) - value) / ds_dt(t);
      t -= change;
      if (!(std::abs(change) > kLastNewtonChange * std::abs(t))) break;
    }
    return t;
  }

 private:
  [[nodiscard]] double s(double t) const {
    return core_step_ * t + (far_step_ - core_step_) * (t - knee_ * std::atan(t / knee_));
  }
  [[nodiscard]] double ds_dt(double t) const {
    return core_step_ + (far_step_ - core_step_) * t * t / (t * t + knee_ * knee_);
  }

  Interval interval_;
  double core_step_;
  double far_step_;
  double knee_;
  double start_;
};

NonlocalRule hilbert_rule(const Interval& interval, double resolution, std::span<const double> targets) {
  // Beyond the reach by so much in s, a decay like y^-0.4 has left nothing.
  const double tail = 80 * std::pow(resolution, 0.25);
  const NodeMap map(interval, resolution);
  const auto last = static_cast<std::int64_t>(map.t_of_s(interval.reach + tail));
  NonlocalRule rule;
  std::vector<double> steps;
  for (std::int64_t j = -last; j <= last; ++j) {
    rule.nodes.push_back(map.y(static_cast<double>(j)));
    steps.push_back(map.dy_dt(static_cast<double>(j)));
  }
  rule.weights.resize(targets.size() * steps.size());
  double* row = rule.weights.data();
  for (const double y : targets) {
    const double t = map.t_of(y);
    const std::int64_t nearest = std::isfinite(t) ? std::clamp<std::int64_t>(std::llround(t), -last, last) + last : 0;
    double offset = t - static_cast<double>(nearest - last);
    // So close to a node, the offset must vanish together with the denominator.
    if (std::abs(offset) < kNearNode) offset = (y - rule.nodes[nearest]) / steps[nearest];
    const double even = 2 * std::pow(std::sin(pi * offset / 2), 2);
    for (std::int64_t j = 0; j < std::ssize(steps); ++j)
      row[j] = ((j - nearest) % 2 == 0 ? even : 2 - even) * steps[j] / (pi * (y - rule.nodes[j]));
    if (y == rule.nodes[nearest]) row[nearest] = 0;
    row += steps.size();
  }
  return rule;
}

class Panels {
 public:
  Panels(const Interval& interval, double resolution) : map_(interval, resolution) {
    const QuadratureRule gauss = gauss_legendre(kPanelNodes, {0, 1});
    for (int k = 0; k < kPanelNodes; ++k) {
      points_[k] = gauss.nodes[k];
      weights_[k] = gauss.weights[k];
    }
    for (int k = 0; k < kPanelNodes; ++k) {
      double product = 1;
      for (int m = 0; m < kPanelNodes; ++m) product *= m == k ? 1 : points_[k] - points_[m];
      barycentric_[k] = 1 / product;
    }
    // Panels end where a finite interval does, since nothing is known beyond it.
    for (const int side : {0, 1}) {
      const double end = std::abs(map_.t_of(side == 0 ? interval.low : interval.high));
      const double width = std::isfinite(end) && end > 0 ? end / std::ceil(end / kStepsPerPanel) : kStepsPerPanel;
      widths_[side] = side == 0 ? -width : width;
    }
  }

  /// The side of t = 0 on which y lies, and its distance in panels.
  [[nodiscard]] std::pair<int, double> locate(double y) const {
    const double t = map_.t_of(y);
    const int side = t < 0 ? 0 : 1;
    return {side, std::isfinite(t) ? t / widths_[side] : 0};
  }

  static std::int64_t count(double distance) { return std::llround(std::ceil(distance * (1 - kPanelRounding))); }

  void append_nodes(int side, std::int64_t panels, std::vector<double>& nodes, std::vector<double>& steps) const {
    for (std::int64_t panel = 0; panel < panels; ++panel) {
      for (const double point : points_) {
        const double t = (static_cast<double>(panel) + point) * widths_[side];
        nodes.push_back(map_.y(t));
        steps.push_back(map_.dy_dt(t) * widths_[side]);
      }
    }
  }

  /// Adds the weights of the integral over this distance to those of one side's nodes.
  void add_weights(double distance, double factor, const double* steps, double* row) const {
    const std::int64_t last = count(distance) - 1;
    if (last < 0) return;
    for (std::int64_t j = 0; j < last * kPanelNodes; ++j) row[j] += factor * weights_[j % kPanelNodes] * steps[j];
    const double part = distance - static_cast<double>(last);
    for (int q = 0; q < kPanelNodes; ++q) {
      const std::array<double, kPanelNodes> basis = lagrange(part * points_[q]);
      for (std::int64_t j = last * kPanelNodes; const double value : basis) {
        row[j] += factor * part * weights_[q] * value * steps[j];
        ++j;
      }
    }
  }

 private:
  [[nodiscard]] std::array<double, kPanelNodes> lagrange(double u) const {
    std::array<double, kPanelNodes> basis = barycentric_;
    double left = 1;
    double right = 1;
    for (int k = 0; k < kPanelNodes; ++k) {
      basis[k] *= left;
      basis[kPanelNodes - 1 - k] *= right;
      left *= u - points_[k];
      right *= u - points_[kPanelNodes - 1 - k];
    }
    return basis;
  }

  NodeMap map_;
  std::array<double, kPanelNodes> points_{};
  std::array<double, kPanelNodes> weights_{};
  std::array<double, kPanelNodes> barycentric_{};
  std::array<double, 2> widths_{};
};

NonlocalRule antiderivative_rule(const Interval& interval, double resolution, double from,
                                 std::span<const double> targets) {
  const Panels panels(interval, resolution);
  const std::pair<int, double> start = panels.locate(from);
  std::vector<std::pair<int, double>> places(targets.size());
  std::ranges::transform(targets, places.begin(), [&](double y) { return panels.locate(y); });
  std::array<std::int64_t, 2> counts{};
  counts[start.first] = Panels::count(start.second);
  for (const auto& [side, distance] : places) counts[side] = std::max(counts[side], Panels::count(distance));
  if (counts[0] + counts[1] == 0) counts[interval.high > 0 ? 1 : 0] = 1;

  NonlocalRule rule;
  std::vector<double> steps;
  for (const int side : {0, 1}) panels.append_nodes(side, counts[side], rule.nodes, steps);
  rule.weights.resize(targets.size() * steps.size());
  double* row = rule.weights.data();
  const auto add = [&](std::pair<int, double> place, double factor) {
    const std::int64_t first = place.first * counts[0] * kPanelNodes;
    panels.add_weights(place.second, factor, steps.data() + first, row + first);
  };
  for (const std::pair<int, double>& place : places) {
    add(place, 1);
    add(start, -1);
    row += steps.size();
  }
  return rule;
}

}  // namespace

NonlocalRule nonlocal_rule(NonlocalKind kind, const Interval& interval, double resolution,
                           std::span<const double> targets) {
  if (kind == NonlocalKind::kHilbert) return hilbert_rule(interval, resolution, targets);
  if (kind == NonlocalKind::kIntegral)
    return antiderivative_rule(interval, resolution, interval.evenly(0),
                               std::vector(targets.size(), interval.evenly(1)));
  const double from =
      kind == NonlocalKind::kFromZero ? std::clamp(0.0, interval.low, interval.high) : interval.evenly(0);
  return antiderivative_rule(interval, resolution, from, targets);
}

}  // namespace ansatz::detail
