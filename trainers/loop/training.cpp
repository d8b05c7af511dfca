#include <ansatz/trainers/loop/training.h>

#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/optim/descent.h>

#include <ATen/ATen.h>

#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// New points often free an optimiser that is stuck, so a stage ends only after this many failures with no real gain
// between them. At the rounding floor, lucky steps and costly failures would otherwise alternate for ever.
constexpr int kMostFailures = 4;
constexpr double kRealGain = 0.05;
// Patience starts anew when the fresh loss has fallen by this fraction, and runs out so much faster once it is low
// enough.
constexpr double kMilestoneGain = 0.5;
constexpr int kImpatience = 10;
// These three are fractions of an energy. Within the first, two points are equally good; a change beyond the second is
// progress; and a rise on fresh points beyond the third is no mere error of quadrature.
constexpr double kEnergyTie = 1e-14;
constexpr double kEnergyRounding = 1e-13;
constexpr double kEnergySlip = 0.01;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

class Training final : Descent {
 public:
  Training(Trainable& trainable, const std::vector<Stage>& stages, const TrainingControl& control)
      : trainable_(trainable), plan_(stages), control_(control), x_(trainable.point()), best_(x_.clone()) {
    history_ = History::with(trainable.watched_names());
  }

  TrainingSummary run() && {
    if (control_.resume) {
      load_checkpoint();
    } else {
      start_stage();
      // Another rank's failure gives no time to write one.
      if (rank_count() > 1) save_checkpoint();
    }
    while (true) {
      const Stop stop = stage().edit ? run_edit() : descend(stage().limits, stages_.back());
      const bool last = stop == Stop::kInterrupted || stages_.size() == plan_.size();
      // Saved before the closing row, so that a resumed run sees nothing that an unbroken one would not.
      if (last) save_checkpoint();
      stages_.back().stop = stop;
      if (stages_.back().steps % stage().log_every != 0) log();
      if (last) break;
      start_stage();
    }
    fall_back_if_better();
    return {stages_, history_, to_vector(best_), trainable_.training_loss(best_), best_loss_};
  }

 private:
  [[nodiscard]] const Stage& stage() const { return plan_[stages_.size() - 1]; }

  void start_stage() {
    stages_.emplace_back();
    if (stage().regrid) regrid(*stage().regrid);
    optimizer_ = make_optimizer(stage().optimizer);
    x_ = best_.clone();
    stages_.back().parameters = x_.numel();
    stages_.back().fresh_loss = kInfinity;
    failures_ = 0;
    stuck_ = false;
    gain_ = milestone_ = kInfinity;
    loss_ = trainable_.training_loss(x_);
    log();
  }

  // A finer grid may overfit, so the best model of the earlier ones is set aside.
  void regrid(const RegridOptions& options) {
    if (stages_.size() > 1 && (fallback_.empty() || best_loss_ < fallback_loss_)) {
      fallback_ = trainable_.snapshot(best_);
      fallback_loss_ = best_loss_;
    }
    best_ = trainable_.regrid(best_, options, stages_.size() == 1);
    best_loss_ = kInfinity;
  }

  void fall_back_if_better() {
    if (fallback_.empty()) return;
    // The validation points may have changed since the fallback was judged.
    const NamedTensors latest = trainable_.snapshot(best_);
    best_ = trainable_.adopt(fallback_);
    if (const double loss = trainable_.fresh_loss(best_); loss < best_loss_) {
      best_loss_ = loss;
    } else {
      best_ = trainable_.adopt(latest);
    }
  }

  Stop review() override {
    if (failures_ < (stage().resample_every > 0 ? kMostFailures : 1)) return Stop::kRunning;
    return finite_ ? Stop::kStalled : Stop::kNotFinite;
  }

  Stop prepare_step() override {
    if (is_on_plateau()) return Stop::kPlateau;
    if (!report_progress(loss_)) return Stop::kInterrupted;
    if (unsaved_seconds_ >= control_.checkpoint_seconds) save_checkpoint();
    const std::int64_t steps = stages_.back().steps;
    if (stage().resample_every > 0 && (stuck_ || (steps > 0 && steps % stage().resample_every == 0))) resample();
    if (stage().batch > 0) trainable_.select_batch(stage().batch, steps);
    return Stop::kRunning;
  }

  Step take_step() override {
    const std::optional<Subspace> subspace = trainable_.subspace(stage().hold);
    if (!subspace) return optimizer_->step(trainable_.objective(), x_);
    SubspaceObjective objective(trainable_.objective(), *subspace, x_);
    at::Tensor z = objective.restrict(x_);
    Step step = optimizer_->step(objective, z);
    x_.copy_(objective.extend(z));
    step.loss = objective.whole_loss(step.loss);
    return step;
  }

  void record(const Step& step) override {
    stuck_ = step.status != Step::Status::kMoved;
    if (stuck_) {
      if (failures_ == 0 || has_gained(best_loss_, failed_at_, kRealGain)) {
        failures_ = 0;
        failed_at_ = best_loss_;
      }
      ++failures_;
      finite_ = step.status != Step::Status::kNotFinite;
      return;
    }
    gain_ = 1 - step.loss / loss_;
    loss_ = step.loss;
    if (stages_.back().steps % stage().log_every == 0) log();
  }

  double lap() override {
    const double seconds = first_ranks(stopwatch_.lap());
    unsaved_seconds_ += seconds;
    return seconds;
  }

  // What an edit leaves is the model from then on, even if an earlier one had a lower loss.
  Stop run_edit() {
    if (stages_.back().steps > 0) return Stop::kSteps;  // A resumed run may be past it.
    if (!report_progress(loss_)) return Stop::kInterrupted;
    // An edit may prove impossible, and what came before it must not be lost.
    save_checkpoint();
    trainable_.adopt(trainable_.snapshot(x_));
    if (!stage().edit->apply(trainable_, [this](double loss) { return report_progress(loss); }))
      return Stop::kInterrupted;
    x_ = trainable_.point();
    best_ = x_.clone();
    best_loss_ = stages_.back().fresh_loss = kInfinity;
    fallback_.clear();
    loss_ = trainable_.training_loss(x_);
    stages_.back().parameters = x_.numel();
    stages_.back().steps = 1;
    log();
    stages_.back().seconds += lap();
    return Stop::kSteps;
  }

  void resample() {
    trainable_.resample(x_);
    optimizer_->objective_changed();
    best_loss_ = trainable_.fresh_loss(best_);
    // An energy that rises on fresh points has slipped between the nodes of its quadrature, and will not come back.
    if (!trainable_.tends_to_zero() &&
        !(trainable_.fresh_loss(x_) - best_loss_ <= kEnergySlip * std::abs(best_loss_))) {
      x_.copy_(best_);
      optimizer_ = make_optimizer(stage().optimizer);
    }
  }

  // By this fraction of the loss; an energy needs only to move beyond its rounding.
  [[nodiscard]] bool has_gained(double now, double before, double fraction) const {
    return trainable_.tends_to_zero() ? now < (1 - fraction) * before
                                      : std::abs(now - before) > kEnergyRounding * std::abs(now);
  }

  // The loss; or for an energy, whose least value is unknown, its change between the stage's last two logged steps.
  [[nodiscard]] double distance_to_go() const override {
    if (trainable_.tends_to_zero()) return loss_;
    const std::vector<double>& losses = history_.columns[History::kLoss];
    if (stages_.back().steps < stage().log_every) return kInfinity;
    return std::abs(losses.back() - losses[losses.size() - 2]);
  }

  [[nodiscard]] bool is_on_plateau() const {
    if (stage().least_gain > 0 && gain_ < stage().least_gain) return true;
    const bool satisfied =
        trainable_.tends_to_zero() && best_loss_ <= stage().enough * history_.columns[History::kFreshLoss][0];
    const std::int64_t waited = (stages_.back().steps - milestone_step_) * (satisfied ? kImpatience : 1);
    return stage().patience > 0 && waited >= stage().patience;
  }

  [[nodiscard]] bool report_progress(double loss) const {
    if (!control_.on_progress) return true;
    const StageSummary& now = stages_.back();
    const double by_steps = static_cast<double>(now.steps) / static_cast<double>(stage().limits.steps);
    return control_.on_progress({.activity = stage().type,
                                 .stage = static_cast<int>(stages_.size()) - 1,
                                 .stages = static_cast<int>(plan_.size()),
                                 .step = now.steps,
                                 .fraction = std::max(by_steps, now.seconds / stage().limits.seconds),
                                 .seconds = now.seconds,
                                 .loss = loss});
  }

  // Adds a row to the history, and keeps x if it is the best so far.
  void log() {
    const double fresh = trainable_.fresh_loss(x_);
    // An energy is flat at its minimum: within rounding, the later point is the better one.
    const double rounding = trainable_.tends_to_zero() ? 0 : kEnergyTie * std::abs(fresh);
    if (std::isfinite(fresh) && (fresh <= best_loss_ + rounding || std::isnan(best_loss_) || stage().keep_last)) {
      best_loss_ = fresh;
      best_.copy_(x_);
    }
    stages_.back().fresh_loss = std::min(stages_.back().fresh_loss, fresh);
    if (has_gained(fresh, milestone_, kMilestoneGain) || stages_.back().steps == 0) {
      milestone_ = fresh;
      milestone_step_ = stages_.back().steps;
    }

    std::vector<double> row{static_cast<double>(stages_.size()), 0, 0, loss_, fresh};
    for (const StageSummary& s : stages_) {
      row[History::kStep] += static_cast<double>(s.steps);
      row[History::kSeconds] += s.seconds;
    }
    std::ranges::copy(trainable_.watched(x_), std::back_inserter(row));
    for (std::size_t k = 0; k < row.size(); ++k) history_.columns[k].push_back(row[k]);
  }

  // Calls visit(name, member) for each number that a checkpoint holds.
  template <class Visitor>
  void for_each_number(const Visitor& visit) {
    visit("loss", loss_);
    visit("best_loss", best_loss_);
    visit("fallback_loss", fallback_loss_);
    visit("gain", gain_);
    visit("milestone", milestone_);
    visit("milestone_step", milestone_step_);
    visit("failures", failures_);
    visit("failed_at", failed_at_);
    visit("stuck", stuck_);
    visit("finite", finite_);
    for (std::size_t i = 0; i < stages_.size(); ++i) {
      const std::string prefix = "stages." + std::to_string(i) + ".";
      visit(prefix + "steps", stages_[i].steps);
      visit(prefix + "evaluations", stages_[i].evaluations);
      visit(prefix + "seconds", stages_[i].seconds);
      visit(prefix + "parameters", stages_[i].parameters);
      visit(prefix + "fresh_loss", stages_[i].fresh_loss);
      visit(prefix + "stop", stages_[i].stop);
    }
  }

  void save_checkpoint() {
    unsaved_seconds_ = 0;
    if (control_.checkpoint.empty()) return;
    NamedTensors state{{"best", best_}, {"history", to_tensor(history_.columns)}};
    state["stages_started"] = at::scalar_tensor(std::ssize(stages_), at::kLong);
    for_each_number([&](const std::string& name, auto value) {
      state[name] = at::scalar_tensor(static_cast<double>(value), at::kDouble);
    });
    nest(state, "model.", trainable_.snapshot(x_));
    nest(state, "fallback.", fallback_);
    nest(state, "optimizer.", optimizer_->state());
    nest(state, "trainee.", trainable_.state());
    if (own_rank() == 0) write_tensor_file(control_.checkpoint, pack_tensors(kCheckpointFormat, {.tensors = state}));
  }

  void load_checkpoint() {
    const NamedTensors state = unpack_tensors(read_tensor_file(control_.checkpoint), kCheckpointFormat).tensors;
    try {
      const auto started = tensor_named(state, "stages_started").item<std::int64_t>();
      const at::Tensor& history = tensor_named(state, "history");
      x_ = trainable_.adopt(unnest(state, "model."));
      if (started < 1 || started > std::ssize(plan_) || tensor_named(state, "best").sizes() != x_.sizes() ||
          history.size(0) != std::ssize(history_.names)) {
        throw InputError("it belongs to another experiment");
      }
      stages_.resize(started);
      for_each_number([&]<class T>(const std::string& name, T& value) {
        value = static_cast<T>(tensor_named(state, name).item<double>());
      });
      for (std::size_t i = 0; i + 1 < stages_.size(); ++i) {
        if (stages_[i].stop == Stop::kSteps ? stages_[i].steps == plan_[i].limits.steps
                                            : stages_[i].steps <= plan_[i].limits.steps)
          continue;
        throw InputError("stage " + std::to_string(i + 1) + " is over, so its steps cannot change");
      }
      best_ = tensor_named(state, "best").to(x_.options());
      fallback_ = unnest(state, "fallback.");
      history_.columns = to_columns(history);
      trainable_.restore(unnest(state, "trainee."));
      optimizer_ = make_optimizer(stage().optimizer);
      const std::optional<Subspace> subspace = trainable_.subspace(stage().hold);
      optimizer_->restore(unnest(state, "optimizer."), subspace ? x_.narrow(0, 0, std::ssize(subspace->free)) : x_);
    } catch (const InputError& error) {
      throw InputError(control_.checkpoint.string() + ": " + error.what());
    }
  }

  Trainable& trainable_;
  const std::vector<Stage>& plan_;
  const TrainingControl& control_;
  std::unique_ptr<Optimizer> optimizer_;
  std::vector<StageSummary> stages_;
  History history_;
  at::Tensor x_;
  at::Tensor best_;
  double loss_ = 0;
  double gain_ = 0;  // The fraction of the loss that the last step removed.
  double best_loss_ = kInfinity;
  NamedTensors fallback_;
  double fallback_loss_ = kInfinity;
  // The last fresh loss that counted as progress.
  double milestone_ = 0;
  std::int64_t milestone_step_ = 0;
  int failures_ = 0;
  double failed_at_ = 0;  // The best fresh loss at the first of those failures.
  bool stuck_ = false;
  bool finite_ = true;
  Stopwatch stopwatch_;
  double unsaved_seconds_ = 0;
};

}  // namespace

History History::with(const std::vector<std::string>& watched) {
  History history{{"stage", "step", "seconds", "loss", "fresh_loss"}, {}};
  history.names.insert(history.names.end(), watched.begin(), watched.end());
  history.columns.resize(history.names.size());
  return history;
}

bool holds_training(const std::filesystem::path& checkpoint) {
  return read_format(checkpoint, kCheckpointFormat).arrays.contains("stages_started");
}

TrainingSummary train(Trainable& trainable, const std::vector<Stage>& stages, const TrainingControl& control) {
  return Training(trainable, stages, control).run();
}

}  // namespace ansatz::detail
