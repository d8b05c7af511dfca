#include <ansatz/trainers/pinn/find/windows.h>

#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// The union of a block's meshes may have so many times the coefficients of its finest one.
constexpr double kLargestUnion = 2.5;
// A cell's Gauss points are about as dense as a probe with fewer points.
constexpr int kFewestProbePoints = 8;

const AxisMesh& time_cell(const Window& window, std::size_t axis) { return window.functions.mesh->axes()[axis]; }

// Of a stored spline, which has one degree along each axis.
double size_across(const MeshAxes& axes, std::size_t time) {
  double size = 1;
  for (std::size_t a = 0; a < axes.size(); ++a)
    size *= a == time ? 1 : axes[a].cells() * std::ranges::max(axes[a].degrees);
  return size;
}

SplineAnswer::Block block_of(std::span<const Window> windows, MeshAxes axes, std::size_t time) {
  axes[time].breaks.resize(1);
  axes[time].degrees.clear();
  for (const Window& window : windows) {
    axes[time].breaks.push_back(time_cell(window, time).breaks[1]);
    axes[time].degrees.push_back(time_cell(window, time).degrees[0]);
  }
  const std::vector<int> starts = axes[time].starts(0);
  SplineAnswer::Block block{axes, {}};
  for (std::size_t w = 0; w < windows.size(); ++w) {
    const auto& [mesh, x] = windows[w].functions;
    std::vector<Coefficients> tensors = mesh->legendre(x);
    for (std::size_t a = 0; a < axes.size(); ++a) {
      if (a == time) continue;
      const AxisMap map = reprojection(mesh->axes()[a], axes[a]);
      for (Coefficients& tensor : tensors) tensor = map.along(a, tensor);
    }
    block.legendre.resize(tensors.size());
    for (std::size_t k = 0; k < tensors.size(); ++k) {
      Coefficients& all = block.legendre[k];
      const Index before = tensors[k].before(time);
      const Index after = tensors[k].after(time);
      all.shape = tensors[k].shape;
      all.shape[time] = starts.back();
      all.values.resize(before * starts.back() * after);
      Eigen::Map<Dense<double>>(all.values.data(), before, starts.back() * after)
          .middleCols(starts[w] * after, tensors[k].shape[time] * after) =
          Eigen::Map<const Dense<double>>(tensors[k].values.data(), before, tensors[k].shape[time] * after);
    }
  }
  return block;
}

Columns errors_at(const Columns& points, const std::vector<Window>& windows, const MeshProblem& whole,
                  std::size_t time) {
  Columns errors(whole.fields.rows, std::vector(points[0].size(), std::nan("")));
  std::map<const Window*, std::vector<std::size_t>> members;
  for (std::size_t k = 0; k < points[0].size(); ++k) {
    const auto window = std::ranges::lower_bound(windows, points[time][k], {},
                                                 [&](const Window& w) { return time_cell(w, time).breaks[1]; });
    if (window != windows.end() && time_cell(*window, time).breaks[0] <= points[time][k])
      members[&*window].push_back(k);
  }
  for (const auto& [window, own] : members) {
    Columns inside(points.size());
    for (const std::size_t k : own) append(inside, point_at(points, k, points.size()));
    const Columns found = differences_at(inside, whole, window->functions, window->functions.x - window->error);
    for (std::size_t f = 0; f < errors.size(); ++f) {
      for (std::size_t i = 0; i < own.size(); ++i) errors[f][own[i]] = found[f][i];
    }
  }
  return errors;
}

}  // namespace

MeshProblem window_of(const MeshProblem& whole, std::size_t axis, double from, double to, bool is_first) {
  MeshProblem window = whole;
  Coordinate time = whole.charts[axis].coordinate();
  const double share = std::abs(to - from) / (time.interval.high - time.interval.low);
  time.interval = Interval::between(std::min(from, to), std::max(from, to));
  window.charts[axis] = Chart(time, false);
  window.probe_points[axis] = std::max(kFewestProbePoints, static_cast<int>(share * whole.probe_points[axis]));
  window.cuts.reset();
  window.terms.clear();
  for (const MeshTerm& term : whole.terms) {
    const Interval& side = term.box[axis];
    const Interval inside = side.part(std::max(side.low, time.interval.low), std::min(side.high, time.interval.high));
    if (term.role == MeshTerm::Role::kHandover) {
      if (!is_first) window.terms.emplace_back(term).box[axis] = side.part(from, from);
    } else if (side.is_point() ? is_first : inside.low < inside.high) {
      window.terms.emplace_back(term).box[axis] = inside;
    }
  }
  return window;
}

SplineAnswer joined(const std::vector<Window>& windows, const PosedProblem& posed) {
  const TimeAxis& time = *posed.time();
  SplineAnswer answer = posed.answer_of(windows[0].functions);
  answer.time_axis = time.axis;
  answer.blocks.clear();
  // A spline is continuous, but a function without a derivative in time may jump at a knot.
  const bool may_jump = std::ranges::min(time.orders) == 0;
  for (auto first = windows.begin(); first != windows.end();) {
    MeshAxes axes = first->functions.mesh->axes();
    double finest = size_across(axes, time.axis);
    auto next = first + 1;
    for (; next != windows.end(); ++next) {
      MeshAxes wider = axes;
      const MeshAxes& own = next->functions.mesh->axes();
      for (std::size_t a = 0; a < axes.size(); ++a) {
        if (a != time.axis) wider[a] = united(axes[a], own[a]);
      }
      finest = std::max(finest, size_across(own, time.axis));
      if (size_across(wider, time.axis) > kLargestUnion * finest ||
          (may_jump && std::ranges::binary_search(time.knots, own[time.axis].breaks[0])))
        break;
      axes = std::move(wider);
    }
    answer.blocks.push_back(block_of({std::exchange(first, next), next}, axes, time.axis));
  }
  return answer;
}

ErrorEstimate estimate_from(std::vector<Window> windows, const PosedProblem& posed, MeshProblem whole) {
  const std::size_t time = posed.time()->axis;
  const double span = time_cell(windows.back(), time).breaks[1] - time_cell(windows[0], time).breaks[0];
  const auto mean_of = [&](const auto& value) {
    double sum = 0;
    for (const Window& window : windows) sum += time_cell(window, time).length() / span * value(window);
    return sum;
  };
  std::vector<double> errors;
  std::vector<double> norms;
  std::vector<double> variations;
  for (std::size_t k = 0; k < windows[0].errors.size(); ++k) {
    const double mean = mean_of([k](const Window& w) { return w.means[k]; });
    errors.push_back(std::sqrt(mean_of([k](const Window& w) { return std::pow(w.errors[k], 2); })));
    norms.push_back(std::sqrt(mean_of([k](const Window& w) { return std::pow(w.norms[k], 2); })));
    variations.push_back(std::sqrt(
        mean_of([&](const Window& w) { return std::pow(w.variations[k], 2) + std::pow(w.means[k] - mean, 2); })));
  }
  return {.entries = entries_from(errors, norms, variations, posed.ansatz()),
          .at_points = [windows = std::move(windows), whole = std::move(whole), time](const Columns& points) {
            return errors_at(points, windows, whole, time);
          }};
}

}  // namespace ansatz::detail
