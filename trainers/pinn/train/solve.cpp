// A `pinn` experiment as something to train.
#include <ansatz/trainers/pinn/train/experiment.h>

#include <ansatz/core/error.h>
#include <ansatz/core/ranks.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/optim/sharded_objective.h>
#include <ansatz/trainers/pinn/evaluate/objective.h>
#include <ansatz/trainers/pinn/train/collocation.h>
#include <ansatz/trainers/pinn/train/correction.h>
#include <ansatz/trainers/pinn/train/hidden_jumps.h>

#include <ATen/ATen.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// A rank whose share of a term is empty keeps one point, with no weight.
std::vector<TermPoints> own_points(std::vector<TermPoints> terms) {
  for (TermPoints& term : terms) {
    const Share share = own_share(std::ssize(term.weights));
    const auto narrow = [&share](std::vector<double>& values) {
      values.erase(values.begin(), values.begin() + share.first);
      values.resize(std::max<std::int64_t>(share.count, 1));
    };
    std::ranges::for_each(term.columns, narrow);
    narrow(term.weights);
    if (share.count == 0) term.weights[0] = 0;
  }
  return terms;
}

class TrainablePinn : public Trainable {
 public:
  TrainablePinn(const PinnExperiment& experiment, bool resumed)
      : experiment_(experiment), model_(*experiment.model), collocation_(experiment) {
    move_knots(model_.point(), {}, true);
    if (experiment.start && !resumed) {
      experiment.start->apply(experiment);
      compile();
    } else if (!resumed && has_guess(model_.ansatz())) {
      start_from_guesses(experiment);
      compile();
    }
    // A jump that is there from the start is the user's own.
    forbids_jumps_ = has_energy(experiment.terms) && !hides_a_jump(model_, model_.point(), finest_resolved());
  }

  [[nodiscard]] const std::vector<TermPoints>& points() const { return collocation_.state().training; }
  [[nodiscard]] std::vector<Columns> kan_inputs(std::span<const double> x) const { return collocation_.kan_inputs(x); }

  [[nodiscard]] at::Tensor point() const override {
    return to_tensor(model_.point()).to(experiment_.compute.tensor_options());
  }
  Objective& objective() override { return sharded_->whole(); }
  double training_loss(const at::Tensor& x) override { return sum_over_ranks(training_->value(x)); }
  double fresh_loss(const at::Tensor& x) override {
    if (forbids_jumps_ && hides_a_jump(model_, to_vector(x), finest_resolved()))
      return std::numeric_limits<double>::infinity();
    return sum_over_ranks(validation_->value(x));
  }
  [[nodiscard]] bool tends_to_zero() const override { return !has_energy(experiment_.terms); }

  void resample(const at::Tensor& x) override {
    const double fresh = fresh_loss(x);
    load_points(collocation_.advance(to_vector(x), training_loss(x), fresh));
    if (std::isfinite(fresh) && std::isfinite(training_loss(x))) return;
    // A formula that fails at the first weights too is the user's to mend. Otherwise the stage copes or ends.
    collocation_.require_finite_on(points(), model_.point());
    collocation_.require_finite_on(collocation_.validation(), model_.point());
  }

  std::optional<Subspace> subspace(const std::vector<std::string>& hold) override {
    const std::vector<bool> held = held_networks(model_.ansatz(), hold, correction_.level);
    training_->hold(held);
    if (hold.empty() && std::ranges::count(held, true) == 0) return std::nullopt;
    return subspace_of(model_.ansatz(), hold, correction_);
  }

  void correct(double frequency) override {
    const int level = correction_.level + 1;
    shape_correction(model_, experiment_.terms[0], collocation_.network_inputs(model_.point(), false), level, frequency,
                     experiment_.seed);
    compile();
    correction_ = measure_gain(model_.ansatz(), sharded_->whole(), point(), level);
  }

  at::Tensor regrid(const at::Tensor& x, const RegridOptions& options, bool first_stage) override {
    move_knots(to_vector(x), options, first_stage && !experiment_.start);
    return point();
  }

  at::Tensor adopt(const NamedTensors& snapshot) override {
    model_.adopt(snapshot);
    compile();
    return point();
  }

  [[nodiscard]] NamedTensors snapshot(const at::Tensor& x) const override { return model_.snapshot(to_vector(x)); }

  [[nodiscard]] std::vector<NamedKan> kans() const override {
    const std::vector<double> x = model_.point();
    std::vector<Columns> samples = collocation_.kan_inputs(x);
    std::vector<NamedKan> named;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      if (samples[i].empty()) continue;
      const Ansatz& ansatz = model_.ansatz();
      named.push_back({ansatz.networks()[i].name, *model_.plain_kan(i, x), std::move(samples[i]), ansatz.offset(i)});
    }
    return named;
  }

  void replace_kan(std::size_t index, const PlainKan& kan) override {
    const std::vector<NetworkSpec>& networks = model_.ansatz().networks();
    const auto network = std::ranges::find(networks, kans()[index].name, &NetworkSpec::name) - networks.begin();
    model_.replace(model_.point(), network, kan);
    compile();
  }

  [[nodiscard]] std::vector<std::string> watched_names() const override {
    std::vector<std::string> names;
    for (const Parameter& p : model_.ansatz().learned()) names.push_back(p.name);
    return names;
  }

  [[nodiscard]] std::vector<double> watched(const at::Tensor& x) const override {
    return model_.ansatz().learned_values(to_vector(x.slice(0, programs_[0].offsets.back())));
  }

  [[nodiscard]] NamedTensors state() const override {
    const Collocation::State& state = collocation_.state();
    NamedTensors tensors{{"round", at::scalar_tensor(state.round, at::kLong)},
                         {"count", at::scalar_tensor(state.count, at::kLong)},
                         {"previous_fresh_loss", at::scalar_tensor(state.previous_fresh_loss, at::kDouble)}};
    tensors["correction"] = at::tensor({1.0 * correction_.level, correction_.gain, correction_.residual}, at::kDouble);
    for (std::size_t i = 0; i < state.training.size(); ++i) {
      tensors["points." + std::to_string(i)] = to_tensor(state.training[i].columns);
      tensors["weights." + std::to_string(i)] = to_tensor(state.training[i].weights);
    }
    return tensors;
  }

  void restore(const NamedTensors& tensors) override {
    Collocation::State state{.round = tensor_named(tensors, "round").item<std::int64_t>(),
                             .count = tensor_named(tensors, "count").item<std::int64_t>(),
                             .previous_fresh_loss = tensor_named(tensors, "previous_fresh_loss").item<double>()};
    for (std::size_t i = 0; i < programs_.size(); ++i) {
      const at::Tensor& columns = tensor_named(tensors, "points." + std::to_string(i));
      const at::Tensor& weights = tensor_named(tensors, "weights." + std::to_string(i));
      if (!columns.sizes().equals({std::ssize(points()[i].columns), weights.numel()}) || weights.numel() == 0) {
        throw InputError("its points belong to another experiment");
      }
      state.training.push_back({to_columns(columns), to_vector(weights)});
    }
    if (tensors.contains("correction") && tensors.at("correction").numel() == 3) {
      const std::vector<double> numbers = to_vector(tensors.at("correction"));
      correction_ = {static_cast<int>(numbers[0]), numbers[1], numbers[2]};
    }
    collocation_.restore(std::move(state));
    load_points(true);
  }

 private:
  [[nodiscard]] std::int64_t finest_resolved() const { return collocation_.validation_count() / 2; }

  void move_knots(const std::vector<double>& x, const RegridOptions& options, bool untrained) {
    model_.regrid(x, collocation_.kan_inputs(x), options, untrained);
    compile();
  }

  void compile() {
    programs_ = compile_terms(experiment_.terms, model_.ansatz());
    training_.emplace(programs_, model_.networks(), experiment_.compute);
    sharded_.emplace(*training_);
    validation_.emplace(programs_, model_.networks(), experiment_.compute);
    load_points(true);
  }

  void load_points(bool validation_too) {
    training_->set_points(own_points(points()));
    if (validation_too) validation_->set_points(own_points(collocation_.validation()));
  }

  const PinnExperiment& experiment_;
  PinnModel& model_;
  std::vector<Program> programs_;
  Collocation collocation_;
  std::optional<PinnObjective> training_;
  std::optional<ShardedObjective> sharded_;
  std::optional<PinnObjective> validation_;
  bool forbids_jumps_ = false;
  CorrectionState correction_;
};

}  // namespace

PinnResult solve(const PinnExperiment& experiment, const TrainingControl& control) {
  TrainablePinn trainable(experiment, control.resume);
  TrainingSummary summary = train(trainable, experiment.stages, control);
  std::vector<Columns> kan_inputs = trainable.kan_inputs(summary.best);
  return {std::move(summary), trainable.points(), std::move(kan_inputs)};
}

}  // namespace ansatz::detail
