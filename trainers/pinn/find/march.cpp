#include <ansatz/trainers/pinn/find/march.h>

#include <ansatz/core/expr/calculus.h>
#include <ansatz/trainers/pinn/find/first_guess.h>
#include <ansatz/trainers/pinn/finish/diagnosis.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// By the number of axes: the degree in time, and the tail that enrichment takes to rounding.
constexpr std::array kTimeDegrees{16, 14, 10, 6};
constexpr std::array kMarchTails{1e-13, 5e-13, 1e-12, 1e-12};
// Of the largest that a function has been. One that decays keeps its relative digits down to this, and may grow back.
constexpr std::array kLeastSizes{1e-8, 1e-2, 1e-2, 1e-2};
// A window that needs more Newton steps is too long.
constexpr int kMostWindowSteps = 14;

// The next length aims at this share of the tolerance, and stays within these multiples of the last.
constexpr double kLengthMargin = 0.2;
constexpr double kMostShrinking = 0.2;
constexpr double kLeastShrinking = 0.8;
constexpr double kMostGrowth = 5;
// A window stretches by up to this factor to end at a knot.
constexpr double kLongestStretch = 1.1;
// Of the time's own size, and of the span. A shorter window has too few distinct points.
constexpr double kShortestOfTime = 1e-11;
constexpr double kShortestOfSpan = 1e-15;
// The shortest window is taken if its tail is below this, since it may hold a kink; but not so many times in a row.
constexpr double kLargestForcedTail = 1e-2;
constexpr int kMostForcedWindows = 20;
// A larger tail is no noise, whatever the residual.
constexpr double kLargestNoise = 1e-6;

// Refinement in space has stalled if so many meshes lower its tail by less than this factor. It is then tried in
// shorter windows, so many times, before that tail is put up with.
constexpr int kMostIdleMeshes = 5;
constexpr double kSpaceProgress = 3;
constexpr int kMostSpaceStalls = 3;
// A mesh in space aims no lower than this share of the last tail, and drops what is below the second share of the
// tolerance.
constexpr double kBoldestSpaceAim = 1e-4;
constexpr double kNegligibleInSpace = 0.01;

// Of the goal's most work: what a window's factorisation may take, and what all windows together.
constexpr double kWindowWork = 0.3;
constexpr double kMarchWork = 10;
// A window's tolerance grows with this power of the span over its length. The power rises by one for each such share of
// the most work that is spent before the march has come the last share of its way.
constexpr double kEasingPower = 0.5;
constexpr double kStartingWork = 0.4;
constexpr double kStartingWay = 1e-3;
// Windows have stopped growing if the last is less than twice as long as the one so many before it.
constexpr std::size_t kWindowsToSettle = 4;
constexpr double kThriftStep = 10;
constexpr double kLoosestTail = 0.03;
// A rough start is over once the windows grow by this factor each. So many that do not, with tails above the last
// number, speak of a shock. The rest is then only sketched, in even cells and windows: by the number of axes, so many
// to a side.
constexpr double kHealthyGrowth = 1.3;
constexpr int kMostRoughWindows = 6;
constexpr double kRoughTail = 1e-3;
constexpr std::array kSketchCells{0, 32, 6, 2};
// Of a field's size. With a larger error, its digits are gone.
constexpr double kLostDigits = 1e-3;

class March {
 public:
  March(const PosedProblem& posed, const MeshProblem& whole, const AdaptationGoal& goal, MeshSolver& solver, double end)
      : posed_(posed),
        whole_(whole),
        goal_(goal),
        solver_(solver),
        time_(*posed.time()),
        axes_(whole.charts.size()),
        end_(end),
        span_(whole.first_mesh[time_.axis].length()),
        now_(time_.start),
        length_(span_),
        space_(whole.first_mesh),
        tolerance_(std::clamp(goal.accuracy, kMarchTails.at(axes_ - 1), kFewDigits / kTailPerError)) {}

  // Returns whether the first window had one solution.
  bool run() {
    try {
      while (now_ != end_ && stop != Stop::kStalled && stop != Stop::kMemory) {
        const double work = solver_.work();
        sketches_from_ ? sketch_window() : try_window();
        if (std::abs(now_ - time_.start) + length_ < kStartingWay * span_) starting_work_ += solver_.work() - work;
      }
    } catch (const Interruption&) {
      stop = Stop::kInterrupted;
    }
    return !windows.empty() || now_ == end_;
  }

  [[nodiscard]] std::string cause() const {
    if (lost_at_ && grew_by_itself_)
      return fmt::format(
          "the equations amplify every error, rounding too, so that no digits are left beyond {} = {:.3g}; shorten the "
          "interval",
          name(), *lost_at_);
    if (sketches_from_)
      return fmt::format("no mesh resolves it beyond {} = {:.3g}; if it has a shock, add a little viscosity", name(),
                         *sketches_from_);
    return "";
  }

  [[nodiscard]] std::string unreached() const {
    if (now_ == end_) return "";
    return fmt::format("the fields are NaN beyond {} = {:.10g}, because {}", name(), now_,
                       stop == Stop::kStalled ? "no step goes further; the solution seems to blow up or to end there"
                                              : stop_reason(stop));
  }

  std::vector<Window> windows;
  Stop stop = Stop::kTolerance;

 private:
  struct Tails {
    AxisTail in_time;
    double in_space = 0;
  };

  [[nodiscard]] const std::string& name() const { return whole_.charts[time_.axis].coordinate().name; }
  [[nodiscard]] double shortest() const { return std::max(kShortestOfTime * std::abs(now_), kShortestOfSpan * span_); }

  [[nodiscard]] double next_knot() const {
    double limit = end_;
    for (const double knot : time_.knots) {
      const bool is_between = (knot - now_) * (limit - knot) > 0;
      if (is_between && std::min(std::abs(knot - now_), std::abs(end_ - knot)) > shortest()) limit = knot;
    }
    return limit;
  }

  // In a field, a short window counts little, and what it gets wrong is mostly smoothed out. That pays after a rough
  // start.
  [[nodiscard]] double tolerance_for(double length) const {
    const double power = axes_ == 1 ? 0 : kEasingPower + starting_work_ / (kStartingWork * goal_.most_work);
    const double eased = std::min(kLoosestTail, tolerance_ * std::pow(span_ / length, power));
    return std::max({eased, tolerance_, floor_});
  }

  [[nodiscard]] Tails tails_of(const MeshSolution& s, double tolerance) const {
    const std::vector<AxisTail> all = axis_tails(s.functions, s.sizes, tolerance);
    Tails tails{all[time_.axis]};
    for (std::size_t a = 0; a < axes_; ++a)
      tails.in_space = std::max(tails.in_space, a == time_.axis ? 0 : all[a].tail);
    double& last = axes_ == 1 ? tails.in_time.tail : tails.in_space;
    last = std::max(last, kTailPerResidual * s.true_residual());
    // Tails that stay while the residual is at rounding are noise, which shorter windows would only raise.
    if (s.true_residual() == 0 && s.tail < kLargestNoise) {
      tails.in_time.tail = std::min(tails.in_time.tail, kLengthMargin * kLengthMargin * tolerance);
      tails.in_space = std::min(tails.in_space, tolerance);
    }
    return tails;
  }

  // The last window's functions, or its error, as a polynomial in the time of this one.
  [[nodiscard]] MeshFunctions carried(const Vector<double>& x, const MeshProblem& window) const {
    const Mesh& last = *windows.back().functions.mesh;
    MeshAxes axes = last.axes();
    axes[time_.axis] = window.first_mesh[time_.axis];
    const AxisMap map = continuation(last.axes()[time_.axis], axes[time_.axis], axes[time_.axis].shared);
    std::vector<Coefficients> tensors = last.legendre(x);
    for (Coefficients& tensor : tensors) tensor = map.along(time_.axis, tensor);
    std::shared_ptr<const Mesh> mesh = window.mesh_on(axes);
    Vector<double> moved = mesh->take(axes, std::move(tensors));
    return {std::move(mesh), std::move(moved)};
  }

  [[nodiscard]] MeshProblem window_to(double to) const {
    MeshProblem window = window_of(whole_, time_.axis, now_, to, windows.empty());
    window.first_mesh = space_;
    AxisMesh& cell = window.first_mesh[time_.axis];
    cell = {{std::min(now_, to), std::max(now_, to)},
            {std::max(kTimeDegrees.at(axes_ - 1), first_degree(axes_, cell.shared))},
            cell.shared};
    if (!windows.empty()) window.carried = carried(windows.back().functions.x, window);
    return window;
  }

  MeshFunctions start_in(const MeshProblem& window) {
    return window.carried ? window.carried->on(window.mesh_on(window.first_mesh))
                          : first_guess(posed_, window, solver_);
  }

  [[nodiscard]] MeshSettings settings_after(const MeshSolution& last) const {
    MeshSettings settings{.sizes = last.sizes, .least_sizes = least_sizes_, .most_steps = kMostWindowSteps};
    if (!last.sizes.empty()) settings.weights.extension = extension_weight(last);
    if (windows.empty()) settings.most_steps *= 2;
    return settings;
  }

  [[nodiscard]] MeshAxes space_for(const MeshSolution& s, double aim, double tolerance) const {
    MeshAxes axes = adapted(s.functions, s.sizes, aim, std::max(kCoefficientRounding, kNegligibleInSpace * tolerance));
    for (AxisMesh& axis : axes) axis = balanced(std::move(axis));
    axes[time_.axis] = s.functions.mesh->axes()[time_.axis];
    return axes;
  }

  [[nodiscard]] bool is_affordable(const MeshProblem& window, const MeshAxes& axes, double tail) const {
    const std::shared_ptr<const Mesh> mesh = window.mesh_on(enriched(axes));
    const double share = goal_.accuracy > 0 ? 1 : share_of_work(tail);
    return memory_on(*mesh) + stored_ < goal_.memory && work_on(*mesh) < kWindowWork * goal_.most_work * share;
  }

  // The factor by which a window with this tail in time may change its length.
  static double length_factor(const AxisTail& tail, int degree, double tolerance) {
    const double by_tail = std::pow(kLengthMargin * tolerance / tail.tail, 1.0 / (degree - 1));
    // A tail at rounding hides how much room there is.
    const double by_terms = tail.terms < degree ? std::pow(tolerance, 1.0 / (degree - 1) - 1.0 / (tail.terms + 1)) : 0;
    return std::clamp(std::max(by_tail, by_terms), kMostShrinking, kMostGrowth);
  }

  void shorten(double length, double factor) {
    if (length <= shortest() * kLongestStretch) stop = Stop::kStalled;
    // A second failure in a row speaks of a singularity, whose tail hardly falls with the length.
    length_ = length * std::min(factor, ++rejections_ > 2 ? kMostShrinking : kLeastShrinking);
  }

  void try_window() {
    const double limit = next_knot();
    length_ = std::max(length_, shortest());
    const double left = std::abs(limit - now_);
    const double to =
        left <= kLongestStretch * length_ ? limit : now_ + std::copysign(std::min(length_, left / 2), limit - now_);
    const double length = std::abs(to - now_);
    const MeshProblem window = window_to(to);
    if (windows.empty() && !is_affordable(window, window.first_mesh, 1)) {
      stop = Stop::kMemory;
      return;
    }
    const double first_work = solver_.work();
    MeshSolution s = solver_.solve(window, start_in(window), settings_after(last_));
    const int degree = window.first_mesh[time_.axis].degrees[0];
    const bool is_shortest = length <= shortest() * kLongestStretch;
    double tolerance = tolerance_for(length);
    Tails tails;
    double milestone = std::numeric_limits<double>::infinity();
    for (int idle = 0;;) {
      if (!s.has_converged() && s.true_residual() != 0) return shorten(length, kMostShrinking);
      if (!std::isfinite(s.residual)) return shorten(length, kMostShrinking);
      tails = tails_of(s, tolerance);
      const double allowed =
          is_shortest && forced_ < kMostForcedWindows ? kLargestForcedTail : std::max(tolerance, tails.in_space);
      if (!(tails.in_time.tail <= allowed))
        return shorten(length, length_factor(tails.in_time, degree, std::max(tolerance, tails.in_space)));
      if (tails.in_space <= tolerance) break;
      idle = tails.in_space < milestone / kSpaceProgress ? 0 : idle + 1;
      if (idle == 0) milestone = tails.in_space;
      const MeshAxes axes =
          space_for(s, std::max(tolerance / kSpaceProgress, kBoldestSpaceAim * tails.in_space), tolerance);
      const bool is_dear = !is_affordable(window, axes, tails.in_space);
      if (is_dear || idle >= kMostIdleMeshes || axes == s.functions.mesh->axes()) {
        if (!is_shortest && ++stalls_ <= kMostSpaceStalls && (!is_dear || tails.in_space > kFewDigits))
          return shorten(length, kMostShrinking);
        stop = is_dear ? Stop::kWork : Stop::kPlateau;
        if (tails.in_space > kLoosestTail) return begin_sketch();
        tolerance = floor_ = 2 * tails.in_space;
        break;
      }
      space_ = axes;
      s = solver_.solve(window, s.functions.on(window.mesh_on(axes)), settings_after(s));
    }
    if (!complete(window, s, tolerance)) return shorten(length, 0.5);

    forced_ = is_shortest && tails.in_time.tail > tolerance ? forced_ + 1 : 0;
    const double next =
        length * std::min(length_factor(tails.in_time, degree, tolerance), rejections_ > 0 ? 1 : kMostGrowth);
    // A window that a knot has cut short says nothing against a longer one.
    length_ = length < length_ && next > length ? std::max(length_, next) : next;
    const bool has_grown =
        windows.size() < 2 || length > kHealthyGrowth * windows.end()[-2].functions.mesh->axes()[time_.axis].length();
    rough_ = tails.in_space < kRoughTail ? 0 : rough_ + (has_grown ? 0 : 1);
    now_ = to;
    rejections_ = stalls_ = 0;
    floor_ /= 2;
    if (axes_ > 1) {
      space_ = space_for(s, tolerance_for(length_), tolerance_for(length_));
      if (!is_affordable(window, space_, tails.in_space)) space_ = s.functions.mesh->axes();
      economize(solver_.work() - first_work);
    }
    last_ = std::move(s);
    if (rough_ > kMostRoughWindows) begin_sketch();
  }

  void begin_sketch() {
    sketches_from_ = now_;
    space_ = whole_.first_mesh;
    for (std::size_t a = 0; a < axes_; ++a) {
      const AxisMesh first = space_[a];
      for (int k = 1; k < kSketchCells.at(axes_ - 1); ++k)
        space_[a] = pinned_at(std::move(space_[a]), first.breaks[0] + first.length() * k / kSketchCells.at(axes_ - 1));
    }
  }

  // The residual of a shock says little of its error, but the tail does.
  void sketch_window() {
    const double length = span_ / kSketchCells.at(axes_ - 1);
    const MeshProblem window =
        window_to(std::abs(end_ - now_) < kLongestStretch * length ? end_ : now_ + std::copysign(length, end_ - now_));
    last_ = solver_.solve(window, start_in(window), settings_after(last_));
    if (!std::isfinite(last_.residual)) {
      stop = Stop::kStalled;
      return;
    }
    std::vector<double> errors = last_.norms;
    for (double& error : errors) error *= std::max(last_.tail, kLoosestTail);
    windows.push_back(
        {last_.functions, std::nan("") * last_.functions.x, errors, last_.norms, last_.means, last_.variations});
    now_ = window.first_mesh[time_.axis].breaks[end_ > now_ ? 1 : 0];
  }

  // Solves on the enriched mesh, and keeps the window unless something has been hiding in it.
  bool complete(const MeshProblem& window, const MeshSolution& before, double tolerance) {
    MeshSettings settings = settings_after(before);
    settings.thorough = true;
    if (windows.empty()) {
      settings.mode_below = std::numeric_limits<double>::infinity();
    } else {
      settings.carried_error = carried(windows.back().error, window);
    }
    const MeshFunctions start = before.functions.on(window.mesh_on(enriched(before.functions.mesh->axes())));
    MeshSolution after = solver_.solve(window, start, settings);
    if (!std::isfinite(after.residual)) return false;
    if (is_free(before, after)) {
      stop = Stop::kStalled;
      return false;
    }
    if (hides_something(after) && after.probe.residual > tolerance &&
        rejections_ < kMostSpaceStalls * kMostIdleMeshes) {
      space_ = pinned_around(space_, after.probe, window.charts);
      return false;
    }

    Window next{after.functions, after.functions.x - start.x, errors_of(before, after, false), after.norms, after.means,
                after.variations};
    const double own = largest_ratio(next.errors, next.norms);
    if (const double change = largest_ratio(after.changes, after.norms); change > 0) next.error *= own / change;
    if (!windows.empty()) {
      // Errors may cancel, but that cannot be known. Once they are as large as the fields, they grow no more.
      const double passed_on = largest_ratio(after.inherited_errors, after.norms);
      const Eigen::Map<const Vector<double>> inherited(after.inherited.data(), next.error.size());
      const double saturation = 1 / std::max(1.0, passed_on);
      const double agreement = inherited.dot(after.functions.mesh->masses(after.sizes).cwiseProduct(next.error));
      next.error = saturation * inherited + std::copysign(1.0, agreement) * next.error;
      for (std::size_t k = 0; k < next.errors.size(); ++k) next.errors[k] += saturation * after.inherited_errors[k];
    }
    own_errors_ += own;
    if (!lost_at_ && largest_ratio(next.errors, next.norms) > kLostDigits) {
      lost_at_ = now_;
      grew_by_itself_ = own_errors_ < kLostDigits * kLostDigits;
    }
    least_sizes_.resize(after.sizes.size());
    for (std::size_t k = 0; k < after.sizes.size(); ++k)
      least_sizes_[k] = std::max(least_sizes_[k], kLeastSizes.at(axes_ - 1) * after.largest[k]);
    stored_ += kBytesPerStoredUnknown * after.functions.mesh->size();
    if (stored_ > goal_.memory) stop = Stop::kMemory;
    windows.push_back(std::move(next));
    return true;
  }

  // Asks for fewer digits if the windows have stopped growing, and the rest of them would take too long.
  void economize(double work) {
    lengths_.push_back(length_);
    if (lengths_.size() <= kWindowsToSettle || length_ > 2 * lengths_.end()[-1 - kWindowsToSettle] ||
        tolerance_ >= kLoosestTail)
      return;
    const double share = goal_.accuracy > 0 ? 1 : share_of_work(tolerance_for(length_));
    if (work * std::abs(end_ - now_) / length_ < kMarchWork * goal_.most_work * share) return;
    tolerance_ = kThriftStep * tolerance_for(length_);
    stop = Stop::kWork;
    lengths_.clear();
  }

  // Its coefficients and their error, their numbers in the mesh and its plan, the journal's copies and the model's.
  static constexpr double kBytesPerStoredUnknown = 200;

  const PosedProblem& posed_;
  const MeshProblem& whole_;
  const AdaptationGoal& goal_;
  MeshSolver& solver_;
  const TimeAxis& time_;
  std::size_t axes_;
  double end_;
  double span_;

  double now_;
  double length_;
  MeshAxes space_;
  MeshSolution last_;
  std::vector<double> least_sizes_;
  double tolerance_;
  /// A tail in space that could not be lowered.
  double floor_ = 0;
  std::optional<double> sketches_from_;
  int rough_ = 0;
  // Of this window, and of the last ones in a row.
  int rejections_ = 0;
  int stalls_ = 0;
  int forced_ = 0;
  std::vector<double> lengths_;
  double starting_work_ = 0;
  double stored_ = 0;
  double own_errors_ = 0;
  std::optional<double> lost_at_;
  bool grew_by_itself_ = false;
};

PosedTerm handover_of(const PosedProblem& posed) {
  const TimeAxis& time = *posed.time();
  PosedTerm term{MeshTerm::Role::kHandover, {}, posed.ansatz().box()};
  for (std::size_t k = 0; k < time.orders.size(); ++k) {
    for (int order = 0; order < time.orders[k]; ++order) {
      const Expr function = posed.ansatz().graph().output(posed.unknowns()[k]);
      term.rows.push_back(derivative(function, std::vector(order, posed.ansatz().coordinates()[time.axis].variable)));
    }
  }
  return term;
}

}  // namespace

std::optional<Marched> march(const PosedProblem& posed, const AdaptationGoal& goal, MeshSolver& solver) {
  std::vector<PosedTerm> terms = posed.terms();
  terms.push_back(handover_of(posed));
  const MeshProblem whole = posed.compiled(terms);
  const Interval& span = whole.charts[posed.time()->axis].coordinate().interval;
  March backwards(posed, whole, goal, solver, span.low);
  March forwards(posed, whole, goal, solver, span.high);
  const bool has_begun = backwards.run() && forwards.run();
  std::vector<Window> windows(std::move_iterator(backwards.windows.rbegin()),
                              std::move_iterator(backwards.windows.rend()));
  std::ranges::move(forwards.windows, std::back_inserter(windows));
  if (windows.empty() || (!has_begun && !solver.was_interrupted())) return std::nullopt;
  Marched marched{joined(windows, posed), {}};
  ErrorEstimate& estimate = marched.estimate = estimate_from(std::move(windows), posed, whole);
  for (const March* part : {&backwards, &forwards}) {
    if (part->stop != Stop::kTolerance) estimate.stop = part->stop;
    if (estimate.cause.empty()) estimate.cause = part->cause();
    if (estimate.unreached.empty()) estimate.unreached = part->unreached();
  }
  return marched;
}

}  // namespace ansatz::detail
