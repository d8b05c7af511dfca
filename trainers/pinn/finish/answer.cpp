#include <ansatz/trainers/pinn/finish/answer.h>

#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/finish/adaptation.h>
#include <ansatz/trainers/pinn/mesh/remesh.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// The most work for one factorisation, in operations. At 20 GFLOP/s these are 10 s, 100 s and half a second.
constexpr double kDefaultWork = 2e11;
constexpr double kWorkForAccuracy = 2e12;
constexpr double kSideWork = 1e10;
// The tails to which splines copy a first answer. A network has no more digits than these for sure.
constexpr double kCopyTail = 1e-5;
// Splines with a larger relative error may be beaten by a network. The second holds beyond two coordinates, where
// meshes are coarser, unless the trouble is a corner or a boundary layer, which a network resolves no better.
constexpr double kGoodEnough = 1e-4;
constexpr double kGoodEnoughInSpace = 1e-5;
// Of the fields' size. With a larger misfit, the data may have led to a wrong minimum.
constexpr double kGrossMisfit = 0.1;
// Degrees grow with the order of the equations, up to what B-splines can store.
constexpr int kHighestContinuity = 9;

class Search {
 public:
  Search(const PinnExperiment& experiment, const Config& document, const TrainingControl& control)
      : experiment_(experiment),
        document_(document),
        control_(control),
        ansatz_(experiment.model->ansatz()),
        journal_(control) {}

  PinnAnswer run(const NetworkTraining& train_networks) && {
    const bool may_replace = experiment_.accuracy && SplineFields(experiment_).can_replace();
    if (may_replace && experiment_.finds_with_splines) find_with_splines();
    if (!is_settled()) {
      TrainingControl control = control_;
      control.resume = control.resume && holds_training(control.checkpoint);
      answer_.result = train_networks(control);
      answer_.trained_networks = true;
      answer_.stages.assign(experiment_.stages.begin(),
                            experiment_.stages.begin() + std::ssize(answer_.result.training.stages));
      answer_.estimate.obstacle = "the run was interrupted";
      if (!answer_.result.training.interrupted()) finish_networks(may_replace);
    }
    journal_.save();
    if (best_) adopt_splines();
    if (!records_.empty() || best_) record_stage();
    if (stop_ == Stop::kInterrupted) answer_.result.training.stages.back().stop = stop_;
    return std::move(answer_);
  }

 private:
  struct Candidate {
    MeshFunctions functions;
    ErrorEstimate estimate;
    double misfit;
    Columns convergence;
    std::optional<double> energy{};
  };

  std::optional<Adapted> adapt_to(const MeshProblem& problem, const MeshFunctions& start, const AdaptationGoal& goal,
                                  std::span<const double> x) {
    if (stop_ == Stop::kInterrupted ||
        std::ranges::max(problem.first_mesh, {}, &AxisMesh::shared).shared > kHighestContinuity)
      return std::nullopt;
    std::optional<Adapted> adapted = adapt(problem, start, goal, control_.on_progress, journal_, checksum_of(x));
    if (adapted && (adapted->stop == Stop::kInterrupted || !problem.is_correction)) stop_ = adapted->stop;
    return adapted;
  }

  // From zero, or from the solution of `copy`.
  void finish(const SplineFields& fields, std::span<const double> x, const std::optional<MeshProblem>& copy) {
    const auto problem = std::make_shared<const MeshProblem>(problem_of(fields, x, false));
    MeshFunctions start = problem->start();
    if (copy) {
      const std::optional<Adapted> copied = adapt_to(*copy, copy->start(), {kCopyTail, kSideWork, false}, x);
      if (copied) start = copied->solution.functions.on(problem->mesh_on(copied->solution.functions.mesh->axes()));
    }
    const double accuracy = *experiment_.accuracy;
    const std::optional<Adapted> adapted =
        adapt_to(*problem, start, {accuracy, accuracy > 0 ? kWorkForAccuracy : kDefaultWork}, x);
    if (!adapted) {
      if (stop_ == Stop::kInterrupted && !answer_.trained_networks)
        best_ = {start, {.obstacle = "the run was interrupted"}, 0, Columns(2)};
      return;
    }
    Candidate candidate{adapted->solution.functions, estimate_from(*adapted, problem, ansatz_),
                        adapted->solution.misfit, Columns(2)};
    if (problem->has_energy() && !adapted->errors.empty()) candidate.energy = adapted->solution.energy;
    for (const MeshRecord& record : adapted->records)
      append(candidate.convergence, {{1.0 * record.unknowns}, {record.change}});
    std::ranges::copy(adapted->records, std::back_inserter(records_));
    // Where splines are freer than the networks, or data alone hold them, a network's smoothness is the better guess.
    const bool is_loose =
        adapted->is_free && (fields.are_freer() || (problem->has_data() && candidate.estimate.frees_a_field));
    const bool is_all_there_is = stop_ == Stop::kInterrupted && !answer_.trained_networks;
    if (is_all_there_is ||
        (!is_loose && !candidate.estimate.entries.empty() && (!best_ || badness(candidate) < badness(*best_))))
      best_ = std::move(candidate);
  }

  // Between two minima, the one that fits the data wins.
  static double badness(const Candidate& candidate) { return candidate.estimate.largest() + candidate.misfit; }

  void find_with_splines() {
    const SplineFields fields(experiment_);
    std::vector<double> x = experiment_.model->point();
    if (experiment_.start) experiment_.start->take_parameters(ansatz_, x);
    finish(fields, x, experiment_.start ? std::optional(fit_to_earlier_run(fields, x)) : std::nullopt);
  }

  [[nodiscard]] bool is_settled() const {
    if (!best_ || stop_ == Stop::kInterrupted) return best_.has_value();
    const MeshAxes& axes = best_->functions.mesh->axes();
    const double enough = axes.size() <= 2 || std::ranges::any_of(axes, is_graded) ? kGoodEnough : kGoodEnoughInSpace;
    return best_->estimate.largest() <= std::max(enough, *experiment_.accuracy) &&
           (best_->misfit <= kGrossMisfit || answer_.trained_networks);
  }

  void finish_networks(bool may_replace) {
    const std::vector<double>& x = answer_.result.training.best;
    const SplineFields fields(experiment_);
    if (may_replace) finish(fields, x, fit_to_networks(fields, x));
    if (is_settled()) return;
    answer_.estimate = estimate_of_networks(fields, x);
    if (best_ && answer_.estimate.largest() < best_->estimate.largest()) best_.reset();
  }

  ErrorEstimate estimate_of_networks(const SplineFields& fields, std::span<const double> x) {
    if (!fields.obstacle().empty()) return {.obstacle = fields.obstacle()};
    const auto problem = std::make_shared<const MeshProblem>(problem_of(fields, x, true));
    const std::optional<Adapted> adapted = adapt_to(*problem, problem->start(), {.most_work = kSideWork}, x);
    if (!adapted)
      return {.obstacle = stop_ == Stop::kInterrupted ? "the run was interrupted"
                                                      : "splines for this problem would be too large"};
    if (adapted->is_free && fields.are_freer())
      return {.obstacle = "splines cannot stand for a network that is called at several places, or with a field"};
    return estimate_from(*adapted, problem, ansatz_);
  }

  void adopt_splines() {
    answer_.splines.emplace(SplineFields(experiment_).experiment_of(best_->functions, document_));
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
    for (const MeshRecord& record : records_) {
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
  Journal journal_;
  std::optional<Candidate> best_;
  std::vector<MeshRecord> records_;
  Stop stop_ = Stop::kTolerance;
  PinnAnswer answer_;
};

}  // namespace

PinnAnswer find_answer(const PinnExperiment& experiment, const Config& document, const TrainingControl& control,
                       const NetworkTraining& train_networks) {
  return Search(experiment, document, control).run(train_networks);
}

}  // namespace ansatz::detail
