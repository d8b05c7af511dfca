#include <ansatz/trainers/pinn/finish/adaptation.h>

#include <ansatz/trainers/pinn/finish/diagnosis.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

constexpr double kUnbounded = std::numeric_limits<double>::infinity();

// Enrichment takes tails of this size to rounding.
constexpr double kRoundingTail = 3e-14;
// A poor solution misleads, so a mesh aims only at this power of the last tail, and at least at this fraction of it.
constexpr double kAimPower = 1.75;
constexpr double kLeastAim = 0.03;
// Nor does it aim beyond this power of what the last mesh gained in the residual, unless that is too little to matter.
constexpr double kGainPower = 3;
constexpr double kTimidAim = 0.15;
// A residual that keeps more of itself from mesh to mesh may come from a singularity.
constexpr double kSlowGain = 0.05;
// Of that aim: what a mesh may drop.
constexpr double kNegligibleShare = 1e-3;
// A network's correction is wanted to this share of its own size.
constexpr double kCorrectionAccuracy = 0.1;

// Progress is a fall of the tails by this factor. Without any, the search ends after so many meshes, or once it has
// taken so many times the work up to the last progress. Until there are some digits, a layer may need many meshes to be
// found, and a share of the most work is always worth spending.
constexpr double kProgress = 3;
constexpr double kSomeDigits = 1e-7;
// In several coordinates, with a residual as small, what is left is more likely a corner's.
constexpr double kSomeDearDigits = 1e-5;
struct Patience {
  int meshes;
  double work;
  double share_of_most_work;
};
constexpr Patience kPatient{80, 30, 0.3};
constexpr Patience kImpatient{5, 4, 0.01};
// Until then, so many estimates in a row may fail to halve the error, too.
constexpr int kSpareEstimates = 2;
// All meshes together get so many times the most work for one factorisation.
constexpr double kTotalWork = 20;
constexpr int kMostMeshes = 250;
constexpr int kMostEstimates = 12;
constexpr double kMostUnknowns = 5e6;

// Graded cells have cured a stalled residual if they leave the first share of it. If they have only spread it, they
// leave more than the second share of its sum.
constexpr double kCuredResidual = 0.1;
constexpr double kCuredSum = 0.3;
// A smaller stalled residual is more likely a corner's, so in several coordinates the search for a layer is put off.
constexpr double kResidualOfALayer = 1e-3;
// Once that search is over, so many meshes in a row that speak of a contradiction are believed.
constexpr int kMostConflicts = 3;
// Each enrichment lowers a free mode's stiffness by a digit or more.
constexpr int kMostModeEnrichments = 5;

// Data lead on the first mesh. After that, noisy data yield to the equations: their weight is so many times the tail
// over their misfit, down to a least one that biases the fit by its square.
constexpr double kFirstDataWeight = 10;
constexpr double kDataWeightPerTail = 300;
constexpr double kLeastDataWeight = 1e-5;

class Adaptation {
 public:
  Adaptation(const MeshProblem& problem, const AdaptationGoal& goal, MeshSolver& solver)
      : problem_(problem),
        goal_(goal),
        solver_(solver),
        may_grade_(goal.estimates && !problem.is_correction && !problem.has_energy()) {}

  std::optional<Adapted> run(const MeshFunctions& start) && {
    if (!affordable(start.mesh->axes())) return std::nullopt;
    now_.functions = start;
    try {
      now_ = solve(start, {.weights = {.data = problem_.is_correction ? 1 : kFirstDataWeight}});
      refine();
      for (int k = 0; goal_.estimates && stop_ != Stop::kStalled && k < kMostEstimates && estimate(); ++k) {
      }
    } catch (const Interruption&) {
      stop_ = Stop::kInterrupted;
    }
    if (best_.errors.empty()) best_.solution = now_;
    best_.stop = stop_;
    best_.records = std::move(records_);
    return std::move(best_);
  }

 private:
  [[nodiscard]] double accuracy() const {
    double wanted = goal_.accuracy;
    if (!now_.corrections.empty()) {
      wanted = kUnbounded;
      for (std::size_t k = 0; k < now_.norms.size(); ++k)
        wanted = std::min(wanted, kCorrectionAccuracy * now_.corrections[k] / now_.norms[k]);
    }
    return wanted;
  }

  [[nodiscard]] double tolerance() const {
    // Changes between coarser meshes say little of the error, however much of that is allowed.
    const bool is_answer = goal_.estimates && !problem_.is_correction;
    const double per_error = is_answer ? kTailPerError : 1;
    return std::max(kRoundingTail,
                    std::min({per_error * accuracy(), demanded_tail_, is_answer ? kFewDigits : kUnbounded}));
  }

  [[nodiscard]] double data_weight() const {
    const double wanted =
        std::max(kLeastDataWeight, kDataWeightPerTail * std::max(now_.tail, kRoundingTail) / now_.misfit);
    // A change that is not worth another mesh is left out.
    return std::min(1.0, wanted < now_.weights.data / 2 ? wanted : now_.weights.data);
  }

  [[nodiscard]] bool data_have_settled() const { return !problem_.has_data() || data_weight() == now_.weights.data; }

  // Null, with the reason noted, if the mesh or its enrichment is too much.
  std::shared_ptr<const Mesh> affordable(const MeshAxes& axes, bool is_last = false) {
    const MeshAxes largest = goal_.estimates && !is_last ? enriched(axes) : axes;
    const bool polishes = goal_.accuracy == 0 && !problem_.is_correction && !records_.empty() && !is_last;
    const double share = polishes ? share_of_work(score_of(now_)) : 1;
    std::shared_ptr<const Mesh> mesh =
        most_unknowns(largest, problem_.extents) <= kMostUnknowns ? problem_.mesh_on(largest) : nullptr;
    if (!mesh || memory_on(*mesh) > goal_.memory) {
      stop_ = Stop::kMemory;
    } else if (work_on(*mesh) > goal_.most_work * share ||
               (!is_last && (work_ > kTotalWork * goal_.most_work || std::ssize(records_) >= kMostMeshes))) {
      stop_ = Stop::kWork;
    } else {
      return largest == axes ? mesh : problem_.mesh_on(axes);
    }
    return nullptr;
  }

  MeshSolution solve(const MeshFunctions& start, MeshSettings settings) {
    settings.resolution = resolution_;
    settings.mode_below = settings.thorough ? kUnbounded : (goal_.estimates ? tolerance() : 0);
    MeshSolution s = solver_.solve(problem_, start, settings);
    work_ += s.work;
    records_.push_back(solver_.records().back());
    failures_ = s.has_converged() ? 0 : failures_ + 1;
    return s;
  }

  MeshSolution solve_on(std::shared_ptr<const Mesh> mesh, bool thorough = false) {
    return solve(now_.functions.on(std::move(mesh)),
                 {.sizes = now_.sizes, .weights = {data_weight(), extension_weight(now_)}, .thorough = thorough});
  }

  // At a corner, least squares rather misses the conditions than shows the singularity in its tails.
  [[nodiscard]] MeshAxes graded_at_hot_spots(MeshAxes axes) const {
    std::vector<double> point;
    for (const double x : now_.hot_spots) {
      point.push_back(problem_.charts[point.size()].to_chart(x));
      if (point.size() == axes.size() && axes.size() > 1)
        axes = graded_at_corner(std::move(axes), now_.functions.mesh->axes(), point);
      point.resize(point.size() % axes.size());
    }
    return axes;
  }

  std::shared_ptr<const Mesh> next_mesh(double last_gain) {
    const double bold = now_.tail * std::max(std::min(kLeastAim, std::pow(now_.tail, kAimPower - 1)),
                                             std::min(kTimidAim, std::pow(last_gain, kGainPower)));
    for (const double aim : {bold, now_.tail / kProgress}) {
      const double level = std::max(aim, tolerance());
      const double negligible = std::max({kCoefficientRounding, tolerance() / kTailPerError, kNegligibleShare * level});
      MeshAxes axes = adapted(now_.functions, now_.sizes, level, negligible);
      if (last_gain > kSlowGain && now_.tail < kFewDigits && now_.true_residual() > 0)
        axes = graded_at_hot_spots(std::move(axes));
      if (axes == now_.functions.mesh->axes() && data_have_settled()) break;
      if (std::shared_ptr<const Mesh> mesh = affordable(axes)) {
        stop_ = Stop::kTolerance;
        return mesh;
      }
    }
    if (stop_ == Stop::kTolerance) stop_ = Stop::kPlateau;
    return nullptr;
  }

  void refine() {
    MeshSolution best = now_;
    double milestone = score_of(now_);
    double milestone_residual = now_.true_residual();
    double milestone_work = work_;
    double gain = 0;
    for (int idle = 0, stalls = 0; (now_.tail > tolerance() || !data_have_settled()) && std::isfinite(now_.residual);) {
      if (failures_ >= goal_.most_failures) {
        stop_ = Stop::kStalled;
        return;
      }
      const bool is_dear = problem_.charts.size() > 1 && std::max(milestone, milestone_residual) < kSomeDearDigits;
      const Patience& patience = milestone > kSomeDigits && !is_dear ? kPatient : kImpatient;
      if (idle >= patience.meshes || conflicts_ >= kMostConflicts ||
          work_ > patience.share_of_most_work * goal_.most_work + patience.work * milestone_work) {
        stop_ = Stop::kPlateau;
        break;
      }
      const std::shared_ptr<const Mesh> mesh = next_mesh(gain);
      if (!mesh) break;
      const MeshSolution before = std::exchange(now_, solve_on(mesh));
      gain = problem_.has_energy() ? now_.tail / before.tail : now_.residual / before.residual;
      stalls = has_stalled(before, now_) ? stalls + 1 : 0;
      const bool is_dear_conflict = problem_.charts.size() > 1 && !problem_.has_data() && has_conflict(before, now_);
      conflicts_ = is_dear_conflict && !may_grade_ ? conflicts_ + 1 : 0;
      const bool suspects_layer = stalls >= 2 && (now_.residual > kResidualOfALayer || problem_.charts.size() == 1);
      const bool restarts = (suspects_layer && search_for_layers()) || now_.weights.data != before.weights.data;
      // The tails of a corner's newest cell lag behind the residual.
      const bool residual_fell =
          now_.true_residual() < milestone_residual / kProgress && score_of(now_) < kProgress * milestone;
      if (restarts || residual_fell || score_of(now_) < score_of(best)) best = now_;
      ++idle;
      if (restarts || residual_fell || score_of(now_) < milestone / kProgress) {
        milestone = score_of(now_);
        milestone_residual = now_.true_residual();
        milestone_work = work_;
        idle = 0;
      }
      // Tails that stay while the residual is at rounding are noise.
      if (idle > 1 && now_.true_residual() == 0) idle = kPatient.meshes;
      // Where a corner keeps the tails up, the answer may be good long before they are.
      const bool is_good_enough = records_.back().change <= accuracy();
      if (goal_.estimates && (is_good_enough || is_adrift(now_)) && data_have_settled()) return;
    }
    if (stop_ != Stop::kTolerance) now_ = std::move(best);
  }

  // Least squares may smooth a thin layer over, and then no tail shows where it is.
  bool search_for_layers() {
    if (!std::exchange(may_grade_, false)) return false;
    MeshAxes axes = adapted(now_.functions, now_.sizes, kUnbounded, kNegligibleShare * now_.residual);
    for (std::size_t a = 0; a < axes.size(); ++a) axes[a] = graded(axes[a], problem_.layer_ends[a]);
    const Stop reason = stop_;
    const std::shared_ptr<const Mesh> mesh = affordable(axes);
    stop_ = reason;
    if (!mesh) return false;
    MeshSolution trial = solve_on(mesh);
    if (!(trial.residual < kCuredResidual * now_.residual && trial.summed_residual <= kCuredSum * now_.summed_residual))
      return false;
    now_ = std::move(trial);
    return true;
  }

  bool uncover_what_is_hidden() {
    const std::shared_ptr<const Mesh> mesh =
        affordable(pinned_around(now_.functions.mesh->axes(), now_.probe, problem_.charts));
    if (mesh) now_ = solve_on(mesh);
    return mesh != nullptr;
  }

  // Steps 2 and 3. Returns whether there is to be another estimate.
  bool estimate() {
    const bool may_refine = stop_ == Stop::kTolerance;
    const std::shared_ptr<const Mesh> mesh = affordable(enriched(now_.functions.mesh->axes()), true);
    if (!mesh || !std::isfinite(now_.residual)) return false;
    const MeshSolution before = now_;
    if (problem_.is_nonlocal) resolution_ = std::min(kMostResolution, resolution_ * kResolutionStep);
    now_ = solve_on(mesh, true);
    Adapted latest{now_, errors_of(before, now_, problem_.has_energy()), before.functions.on(mesh).x,
                   is_free(before, now_),
                   conflicts_ >= kMostConflicts || (!problem_.has_data() && has_conflict(before, now_))};
    const double error = latest.error();
    idle_estimates_ = error < best_.error() / 2 ? 0 : idle_estimates_ + 1;
    if (std::exchange(outdated_, false) || error < best_.error() || latest.is_free || best_.errors.empty())
      best_ = std::move(latest);

    const double wanted = std::max(accuracy(), kRoundingError);
    const bool is_hiding = hides_something(now_) && now_.probe.residual > wanted;
    if ((is_hiding && uncover_what_is_hidden()) ||
        (error > wanted && has_stalled(before, now_) && search_for_layers())) {
      outdated_ = true;
      stop_ = Stop::kTolerance;
      refine();
      return true;
    }
    if (is_free(before, now_)) return false;
    if (has_unresolved_mode(before, now_, !problem_.is_nonlocal && problem_.charts.size() == 1) &&
        ++mode_enrichments_ <= kMostModeEnrichments)
      return outdated_ = true;
    if (error <= wanted) stop_ = Stop::kTolerance;
    if (error <= wanted || !may_refine || (best_.has_conflict && problem_.charts.size() > 1)) return false;
    demanded_tail_ =
        std::min(now_.tail, tolerance()) * std::max(kNegligibleShare, kTailPerError * wanted / error / kProgress);
    const int spare = now_.tail > kSomeDigits && !problem_.is_correction ? kSpareEstimates : 0;
    if (idle_estimates_ > spare || (before.tail <= kRoundingTail && goal_.accuracy == 0 && !problem_.is_nonlocal)) {
      stop_ = Stop::kPlateau;
      return false;
    }
    refine();
    return true;
  }

  // Each estimate refines the nonlocal rules too, so that it includes their error.
  static constexpr double kResolutionStep = 1.5;
  static constexpr double kMostResolution = 4;

  const MeshProblem& problem_;
  AdaptationGoal goal_;
  MeshSolver& solver_;
  bool may_grade_;

  MeshSolution now_;
  Adapted best_;
  /// Whether something has come to light that the best estimate did not know of.
  bool outdated_ = false;
  Stop stop_ = Stop::kTolerance;
  double demanded_tail_ = kUnbounded;
  double resolution_ = 1;
  int mode_enrichments_ = 0;
  int idle_estimates_ = 0;
  double work_ = 0;
  /// The meshes in a row on which Newton's method has failed.
  int failures_ = 0;
  /// And those that have spoken of a contradiction.
  int conflicts_ = 0;
  std::vector<MeshRecord> records_;
};

}  // namespace

double Adapted::error() const { return errors.empty() ? kUnbounded : largest_ratio(errors, solution.norms); }

std::optional<Adapted> adapt(const MeshProblem& problem, const MeshFunctions& start, const AdaptationGoal& goal,
                             MeshSolver& solver) {
  return Adaptation(problem, goal, solver).run(start);
}

}  // namespace ansatz::detail
