#include <ansatz/trainers/fit/trial.h>

#include <ansatz/core/random.h>
#include <ansatz/core/ranks.h>
#include <ansatz/trainers/fit/objective.h>
#include <ansatz/trainers/loop/batch.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/optim/sharded_objective.h>

#include <ATen/ATen.h>

#include <numeric>
#include <optional>
#include <set>

namespace ansatz::detail {
namespace {

double sum_of_squares(const at::Tensor& residuals) { return residuals.to(at::kDouble).square().sum().item<double>(); }

// Each rank takes the mean over its share of these rows, weighted by that share.
ShardedObjective own_rows(FitObjective& objective, std::int64_t first, std::int64_t count) {
  const Share share = own_share(count);
  objective.misfit().select(first + share.first, std::max<std::int64_t>(share.count, 1));
  return ShardedObjective(objective, static_cast<double>(share.count) / static_cast<double>(count));
}

class TrainableFit : public Trainable {
 public:
  TrainableFit(const Trial& start, const FitProblem& problem, const Split& split)
      : problem_(problem),
        split_(split),
        penalty_(start.penalty),
        trained_(start.network != nullptr),
        network_(trained_ ? start.network->clone() : LiveNetwork(start.spec)) {
    if (!trained_ && start.spec.kan() != nullptr) network_.start_on(samples(), {});
    rebuild();
  }

  [[nodiscard]] LiveNetwork& network() { return network_; }

  [[nodiscard]] at::Tensor point() const override { return network_.point().to(problem_.compute.tensor_options()); }
  Objective& objective() override { return sharded_->whole(); }
  [[nodiscard]] bool tends_to_zero() const override { return true; }
  [[nodiscard]] bool suits_gauss_newton() const override { return problem_.data.classes <= 2; }

  double training_loss(const at::Tensor& x) override {
    select_all();
    return sum_of_squares(sharded_->whole().residuals(x));
  }

  double fresh_loss(const at::Tensor& x) override {
    if (!validation_) return training_loss(x);
    return sum_of_squares(own_rows(*validation_, 0, std::ssize(split_.validation)).whole().residuals(x));
  }

  void select_batch(std::int64_t size, std::int64_t step) override {
    const Batch batch = batch_at(step, size, std::ssize(split_.training));
    order_rows(batch.epoch);
    sharded_ = own_rows(*training_, batch.first, batch.count);
  }

  at::Tensor regrid(const at::Tensor& x, const RegridOptions& options, bool first_stage) override {
    network_.set_point(x);
    if (first_stage && !trained_) {
      network_.start_on(samples(), options);
    } else {
      network_.regrid(samples(), options);
    }
    return rebuild();
  }

  [[nodiscard]] NamedTensors snapshot(const at::Tensor& x) const override { return network_.snapshot(x); }

  at::Tensor adopt(const NamedTensors& snapshot) override {
    network_.adopt(snapshot);
    return rebuild();
  }

  [[nodiscard]] std::vector<NamedKan> kans() const override {
    std::optional<PlainKan> kan = network_.plain_kan();
    if (!kan) return {};
    if (edit_samples_.empty()) edit_samples_ = edit_samples(problem_.data.features, split_);
    return {{network_.spec().name, std::move(*kan), edit_samples_}};
  }

  void replace_kan(std::size_t /*index*/, const PlainKan& kan) override {
    network_ = LiveNetwork(network_.spec().name, kan);
    rebuild();
  }

 private:
  // Knots should cover the validation rows too; their targets stay unseen.
  [[nodiscard]] at::Tensor samples() const {
    Rows rows = split_.training;
    rows.insert(rows.end(), split_.validation.begin(), split_.validation.end());
    return gather_rows(problem_.data.features, rows);
  }

  at::Tensor rebuild() {
    training_.emplace(network_, problem_.data, split_.training, penalty_, problem_.compute);
    if (!split_.validation.empty())
      validation_.emplace(network_, problem_.data, split_.validation, Penalty{}, problem_.compute);
    epoch_.reset();
    select_all();
    return point();
  }

  // Without an epoch the rows are in their given order, so that sums over all of them never depend on the past.
  void order_rows(std::optional<std::int64_t> epoch) {
    if (std::exchange(epoch_, epoch) == epoch) return;
    Rows order(split_.training.size());
    if (epoch) {
      order = RandomStream(problem_.seed, "batches", *epoch).permutation(order.size());
    } else {
      std::iota(order.begin(), order.end(), 0);
    }
    training_->misfit().reorder(order);
  }

  void select_all() {
    order_rows(std::nullopt);
    sharded_ = own_rows(*training_, 0, std::ssize(split_.training));
  }

  const FitProblem& problem_;
  const Split& split_;
  Penalty penalty_;
  bool trained_;
  LiveNetwork network_;
  std::optional<FitObjective> training_;
  std::optional<ShardedObjective> sharded_;
  std::optional<FitObjective> validation_;
  std::optional<std::int64_t> epoch_;
  mutable Columns edit_samples_;
};

}  // namespace

Trial trial_of(const PlainKan& kan) {
  const auto network = std::make_shared<LiveNetwork>("model", kan);
  return {.spec = network->spec(), .network = network};
}

Columns edit_samples(const Columns& features, const Split& split) {
  // An edit judges functions of one variable, for which more rows would only cost time.
  constexpr std::size_t kMostRows = 2000;
  Rows rows(split.training.begin(), split.training.begin() + std::min(kMostRows, split.training.size()));
  std::set<std::size_t> extremes;
  for (const std::vector<double>& column : features) {
    const auto [low, high] = std::ranges::minmax_element(column);
    extremes.insert(low - column.begin());
    extremes.insert(high - column.begin());
  }
  rows.insert(rows.end(), extremes.begin(), extremes.end());
  return to_columns(gather_rows(features, rows).t());
}

Trial train(const Trial& start, const FitProblem& problem, const Split& split, const std::vector<Stage>& stages,
            const TrainingControl& control) {
  TrainableFit trainable(start, problem, split);
  TrainingSummary summary = train(trainable, stages, control);
  LiveNetwork& network = trainable.network();
  network.set_point(to_tensor(summary.best));
  return {network.spec(), start.penalty, std::make_shared<LiveNetwork>(network), std::move(summary)};
}

}  // namespace ansatz::detail
