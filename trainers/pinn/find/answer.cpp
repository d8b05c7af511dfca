#include <ansatz/trainers/pinn/find/answer.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/find/continuation.h>
#include <ansatz/trainers/pinn/find/eigenpair.h>
#include <ansatz/trainers/pinn/find/march.h>
#include <ansatz/trainers/pinn/find/smoothing.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// The most work for one factorisation, in operations. At 20 GFLOP/s these are 10 s and 100 s.
constexpr double kDefaultWork = 2e11;
constexpr double kWorkForAccuracy = 2e12;
// A coarse mesh may have no solution near the true one, so Newton's method gets a few before continuation takes over.
// Along one axis that is cheap, and does at once: after wandering, Newton's method may end at a solution that nobody
// means.
constexpr int kFailuresBeforeContinuation = 3;
// Splines with a larger relative error may be beaten by a network. The second holds beyond two coordinates, where
// meshes are coarser, unless the trouble is a corner or a boundary layer, which a network resolves no better.
constexpr double kGoodEnough = 1e-4;
constexpr double kGoodEnoughInSpace = 1e-5;
// Of the fields' size. With a larger misfit that is no noise, the data may have led to a wrong minimum.
constexpr double kGrossMisfit = 0.1;
// Where splines only follow a network, the weight of a coefficient function's roughness is not searched for.
constexpr double kSmoothingBesideNetworks = 1e-4;
// A second march aims so much lower than the first one's miss suggests.
constexpr double kSecondMarchMargin = 0.01;
// Degrees grow with the order of the equations, up to what B-splines can store.
constexpr int kHighestContinuity = 9;

class Search {
 public:
  Search(const PinnExperiment& experiment, const Config& document, const TrainingControl& control)
      : experiment_(experiment),
        document_(document),
        control_(control),
        ansatz_(experiment.model->ansatz()),
        solver_(control) {}

  PinnAnswer run(const NetworkTraining& train_networks) && {
    const bool may_replace = experiment_.accuracy && SplineFields(experiment_).can_replace();
    if (may_replace && experiment_.finds_with_splines) find_with_splines();
    if (!is_settled() && !experiment_.untrainable.empty()) {
      if (!best_)
        throw InputError("splines found no solution, and no network can be trained: " + experiment_.untrainable);
    } else if (!is_settled()) {
      TrainingControl control = control_;
      control.resume = control.resume && holds_training(control.checkpoint);
      answer_.result = train_networks(control);
      answer_.trained_networks = true;
      answer_.stages.assign(experiment_.stages.begin(),
                            experiment_.stages.begin() + std::ssize(answer_.result.training.stages));
      answer_.estimate.obstacle = "the run was interrupted";
      if (!answer_.result.training.interrupted()) finish_networks(may_replace);
    }
    solver_.save();
    if (best_) adopt_splines();
    if (answer_records_ > 0 || best_) record_stage();
    if (solver_.was_interrupted()) answer_.result.training.stages.back().stop = Stop::kInterrupted;
    return std::move(answer_);
  }

 private:
  struct Candidate {
    SplineAnswer splines;
    ErrorEstimate estimate;
    double misfit = 0;
    double patterned_misfit = 0;
    Columns convergence = Columns(2);
    std::optional<double> energy{};
    /// Then a large error is the problem's own, and no other method would have less.
    bool is_final = false;
  };

  [[nodiscard]] AdaptationGoal goal() const {
    return {*experiment_.accuracy, *experiment_.accuracy > 0 ? kWorkForAccuracy : kDefaultWork};
  }

  static bool can_be_stored(const MeshProblem& problem) {
    return std::ranges::max(problem.first_mesh, {}, &AxisMesh::shared).shared <= kHighestContinuity;
  }

  static void note_structure(ErrorEstimate& estimate, const PosedProblem& posed) {
    for (const Expr step : posed.walls().steps) estimate.walls.push_back(to_text(step));
    for (const Field& field : posed.ansatz().fields()) {
      const std::vector<Expr> nodes = nodes_below({posed.with_splines(posed.ansatz().expand(field.symbol))});
      if (std::ranges::any_of(posed.smoothed(),
                              [&](std::size_t k) { return std::ranges::binary_search(nodes, posed.unknowns()[k]); }))
        estimate.smoothed.push_back(field.name);
    }
  }

  // Returns whether Newton's method has found a minimum at which the equations hold. `bias` is the relative error of
  // the problem itself.
  bool finish(const PosedProblem& posed, const MeshProblem& compiled, const MeshFunctions& start,
              const AdaptationGoal& goal, double bias = 0) {
    const auto problem = std::make_shared<const MeshProblem>(compiled);
    std::optional<Adapted> adapted = adapt(*problem, start, goal, solver_);
    const bool is_all_there_is = solver_.was_interrupted() && !answer_.trained_networks && !best_;
    if (!adapted) return true;
    stop_ = adapted->stop;
    for (std::size_t k = 0; k < adapted->errors.size(); ++k) adapted->errors[k] += bias * adapted->solution.norms[k];
    Candidate candidate{posed.answer_of(adapted->solution.functions), estimate_from(*adapted, problem, ansatz_),
                        adapted->solution.misfit, adapted->solution.fit.patterned_misfit};
    note_structure(candidate.estimate, posed);
    // A linear problem has no other minimum to be found.
    candidate.is_final = adapted->has_conflict && problem->is_linear();
    if (problem->has_energy() && !adapted->errors.empty()) candidate.energy = adapted->solution.energy;
    for (const MeshRecord& record : adapted->records)
      append(candidate.convergence, {{1.0 * record.unknowns}, {record.change}});
    // Where splines are freer than the networks, or data alone hold them, a network's smoothness is the better guess.
    const bool is_loose =
        adapted->is_free && (posed.fields().are_freer() || (problem->has_data() && candidate.estimate.frees_a_field));
    const bool has_estimate = !candidate.estimate.entries.empty();
    if (is_all_there_is || (!is_loose && has_estimate && (!best_ || badness(candidate) < badness(*best_))))
      best_ = std::move(candidate);
    return has_estimate && !adapted->has_conflict;
  }

  // Between two minima, the one that fits the data wins.
  static double badness(const Candidate& candidate) { return candidate.estimate.largest() + candidate.misfit; }

  MeshFunctions copied(const MeshProblem& copy, const MeshProblem& problem) {
    const std::optional<Adapted> fit = adapt(copy, copy.start(), kRoughGoal, solver_);
    return fit ? fit->solution.functions.on(problem.mesh_on(fit->solution.functions.mesh->axes())) : problem.start();
  }

  void solve_whole(const PosedProblem& posed) {
    MeshProblem problem = posed.compiled();
    MeshFunctions start = problem.start();
    std::optional<Tightened> rounded;
    try {
      const std::optional<MeshFunctions> mode =
          experiment_.start ? std::nullopt : nearest_eigenpair(posed, document_, solver_);
      start = mode ? *mode
                   : (experiment_.start ? copied(posed.fit_to_earlier_run(), problem)
                                        : first_guess(posed, problem, solver_));
      if (!posed.smoothed().empty()) start = choose_smoothing(problem, start, solver_);
      if (posed.has_free_boundary()) rounded = tightened(posed, start, solver_);
    } catch (const Interruption&) {  // NOLINT(bugprone-empty-catch): `finish` then keeps the start.
    }
    if (rounded) {
      finish(posed, posed.compiled(posed.terms(), rounded->slack), rounded->functions, goal(), rounded->bias);
      if (is_settled()) return;
    }
    // The path would not keep to the solution that a guess or a parameter has chosen.
    const bool may_continue = !problem.is_linear() && !problem.has_energy() && !problem.has_data() &&
                              !experiment_.start && !has_guess(ansatz_) && ansatz_.learned().empty();
    AdaptationGoal impatient = goal();
    if (may_continue) impatient.most_failures = problem.charts.size() == 1 ? 1 : kFailuresBeforeContinuation;
    if (finish(posed, problem, start, impatient) || !may_continue || solver_.was_interrupted()) return;
    const bool has_given_up = stop_ == Stop::kStalled;
    if (const std::optional<MeshFunctions> end = continued(posed, start, solver_)) finish(posed, problem, *end, goal());
    if (has_given_up && !is_settled()) finish(posed, problem, start, goal());
  }

  void solve_in_windows(const PosedProblem& posed) {
    AdaptationGoal aim = goal();
    std::optional<Marched> marched = march(posed, aim, solver_);
    // The windows' errors may add up to more than was asked for.
    if (marched && aim.accuracy > 0 && marched->estimate.stop == Stop::kTolerance &&
        marched->estimate.largest() > aim.accuracy) {
      aim.accuracy *= kSecondMarchMargin * aim.accuracy / marched->estimate.largest();
      std::optional<Marched> second = march(posed, aim, solver_);
      if (second && second->estimate.unreached.empty() && second->estimate.largest() < marched->estimate.largest())
        marched = std::move(second);
    }
    if (!marched ||
        (best_ && (!marched->estimate.unreached.empty() || best_->estimate.largest() < marched->estimate.largest())))
      return;
    note_structure(marched->estimate, posed);
    stop_ = marched->estimate.stop;
    best_ = {.splines = std::move(marched->splines), .estimate = std::move(marched->estimate), .is_final = true};
  }

  void find_with_splines() {
    const SplineFields fields(experiment_);
    std::vector<double> x = experiment_.model->point();
    if (experiment_.start) experiment_.start->take_parameters(ansatz_, x);
    const PosedProblem posed(fields, x, false);
    if (!can_be_stored(posed.compiled(std::vector<PosedTerm>()))) return;
    solver_.set_context(x);
    const std::optional<TimeAxis>& time = posed.time();
    if (time && time->is_sure) solve_in_windows(posed);
    if (!is_settled()) solve_whole(posed);
    if (time && !time->is_sure && !is_settled()) solve_in_windows(posed);
    answer_records_ = solver_.records().size();
  }

  [[nodiscard]] bool is_settled() const {
    if (!best_ || solver_.was_interrupted()) return best_.has_value();
    if (best_->is_final) return true;
    const MeshAxes& axes = best_->splines.blocks[0].axes;
    const double enough = axes.size() <= 2 || ansatz_.region() != nullptr || std::ranges::any_of(axes, is_graded)
                              ? kGoodEnough
                              : kGoodEnoughInSpace;
    return best_->estimate.largest() <= std::max(enough, *experiment_.accuracy) &&
           (best_->patterned_misfit <= kGrossMisfit || answer_.trained_networks);
  }

  void finish_networks(bool may_replace) {
    const std::vector<double>& x = answer_.result.training.best;
    const SplineFields fields(experiment_);
    solver_.set_context(x);
    if (may_replace) {
      const PosedProblem posed(fields, x, false);
      MeshProblem problem = posed.compiled();
      problem.smoothing = kSmoothingBesideNetworks;
      if (can_be_stored(problem)) finish(posed, problem, copied(posed.fit_to_networks(), problem), goal());
      answer_records_ = solver_.records().size();
    }
    if (is_settled()) return;
    answer_.estimate = estimate_of_networks(fields, x);
    if (best_ && answer_.estimate.largest() < best_->estimate.largest()) best_.reset();
  }

  ErrorEstimate estimate_of_networks(const SplineFields& fields, std::span<const double> x) {
    if (!fields.obstacle().empty()) return {.obstacle = fields.obstacle()};
    const PosedProblem posed(fields, x, true);
    const auto problem = std::make_shared<MeshProblem>(posed.compiled());
    problem->smoothing = kSmoothingBesideNetworks;
    const std::optional<Adapted> adapted =
        can_be_stored(*problem) ? adapt(*problem, problem->start(), {.most_work = kRoughGoal.most_work}, solver_)
                                : std::nullopt;
    if (!adapted) return {.obstacle = "splines for this problem would be too large"};
    if (adapted->is_free && fields.are_freer())
      return {.obstacle = "splines cannot stand for a network that is called at several places, or with a field"};
    ErrorEstimate estimate = estimate_from(*adapted, problem, ansatz_);
    if (!estimate.entries.empty()) note_structure(estimate, posed);
    return estimate;
  }

  void adopt_splines() {
    answer_.splines.emplace(SplineFields(experiment_).experiment_of(best_->splines, document_));
    answer_.result = {.training = std::move(answer_.result.training), .energy = best_->energy};
    answer_.result.training.superseded = answer_.result.training.stages.size();
    answer_.result.training.best = answer_.splines->model->point();
    answer_.estimate = std::move(best_->estimate);
    answer_.convergence = std::move(best_->convergence);
  }

  // A row of the history for each mesh.
  void record_stage() {
    TrainingSummary& training = answer_.result.training;
    if (training.history.names.empty()) training.history = History::with(names_of(ansatz_.learned()));
    DescentTotals earlier;
    for (const StageSummary& stage : training.stages) {
      earlier.steps += stage.steps;
      earlier.seconds += stage.seconds;
    }
    answer_.stages.push_back({.type = "splines", .keep_last = true});
    StageSummary& stage = training.stages.emplace_back();
    stage.stop = stop_;
    for (const MeshRecord& record : std::span(solver_.records()).first(answer_records_)) {
      stage.steps += std::llround(record.steps);
      stage.evaluations += std::llround(record.factorizations);
      stage.seconds += record.seconds;
      stage.parameters = record.unknowns;
      stage.fresh_loss = record.residual * record.residual;
      std::vector<double> row{static_cast<double>(training.stages.size()),
                              static_cast<double>(earlier.steps + stage.steps), earlier.seconds + stage.seconds,
                              stage.fresh_loss, stage.fresh_loss};
      std::ranges::copy(ansatz_.learned_values(record.parameters), std::back_inserter(row));
      for (std::size_t k = 0; k < row.size(); ++k) training.history.columns[k].push_back(row[k]);
    }
  }

  const PinnExperiment& experiment_;
  const Config& document_;
  const TrainingControl& control_;
  Ansatz& ansatz_;
  MeshSolver solver_;
  std::optional<Candidate> best_;
  /// So many of the solver's were made in search of the answer, and not of an estimate.
  std::size_t answer_records_ = 0;
  Stop stop_ = Stop::kTolerance;
  PinnAnswer answer_;
};

}  // namespace

PinnAnswer find_answer(const PinnExperiment& experiment, const Config& document, const TrainingControl& control,
                       const NetworkTraining& train_networks) {
  return Search(experiment, document, control).run(train_networks);
}

}  // namespace ansatz::detail
