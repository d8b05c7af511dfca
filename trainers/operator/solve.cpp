// An `operator` experiment as something to train.
#include <ansatz/trainers/operator/loss.h>

#include <ansatz/core/ranks.h>
#include <ansatz/trainers/live_network.h>
#include <ansatz/trainers/minimize.h>
#include <ansatz/trainers/sharded_objective.h>
#include <ansatz/trainers/stored_tensors.h>
#include <ansatz/trainers/trainee.h>

#include <ATen/ATen.h>

#include <numeric>

namespace ansatz::detail {
namespace {

// Without validation data, the history shows the loss on the first test set, or on this many training samples.
constexpr std::int64_t kSamplesShown = 100;

OperatorSamples fresh_samples(const OperatorData& data) {
  if (data.validation) return *data.validation;
  return (data.tests.empty() ? data.training : data.tests[0]).rows(0, kSamplesShown);
}

class OperatorTrainee final : public Trainee, public Objective {
 public:
  explicit OperatorTrainee(const OperatorExperiment& experiment)
      : experiment_(experiment),
        data_(*experiment.data),
        fresh_(fresh_samples(data_)),
        loss_(experiment, data_.training.grid(), false),
        fresh_loss_(experiment, fresh_.grid(), true),
        batch_(data_.training),
        module_(experiment.model.network().module(), [this] { return chunk_loss_(); }) {}

  [[nodiscard]] at::Tensor point() const override { return module_.read(); }
  void set_point(const at::Tensor& x) { module_.write(x); }
  Objective& objective() override { return *this; }
  [[nodiscard]] bool tends_to_zero() const override { return true; }
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return module_.weight_matrices(); }

  double training_loss(const at::Tensor& x) override {
    batch_ = data_.training;
    step_ = 0;
    return mean_loss(loss_, batch_, x);
  }
  double fresh_loss(const at::Tensor& x) override { return mean_loss(fresh_loss_, fresh_, x); }

  void select_batch(std::int64_t size, std::int64_t step) override {
    step_ = step;
    batch_ = batch_of(data_.training, size, "batches");
  }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const Consistency& consistency = experiment_.consistency;
    double loss = 0;
    at::Tensor part = at::empty_like(x);
    gradient.zero_();
    const auto add = [&](const OperatorSamples& samples, double weight, const auto& losses_of) {
      if (weight == 0) return;
      for_own_chunks(samples, [&](const OperatorSamples& chunk) {
        chunk_loss_ = [&] { return losses_of(chunk).sum() * (weight / static_cast<double>(samples.count())); };
        loss += module_.value_and_gradient(x, part);
        gradient.add_(part);
      });
    };
    add(batch_, 1, [&](const OperatorSamples& chunk) { return loss_.of(chunk); });
    add(batch_, consistency.sub_domain, [&](const OperatorSamples& chunk) {
      RandomStream random(experiment_.seed, "windows", step_);
      return loss_.on_sub_domains(chunk, random);
    });
    if (consistency.super_domain > 0) {
      const double ramp = std::min(1.0, static_cast<double>(step_ + 1) / static_cast<double>(consistency.ramp + 1));
      add(batch_of(*data_.unlabelled, (batch_.count() + 3) / 4, "unlabelled"), consistency.super_domain * ramp,
          [&](const OperatorSamples& chunk) { return loss_.on_super_domain(chunk); });
    }
    sum_over_ranks(gradient);
    return sum_over_ranks(loss);
  }

  at::Tensor regrid(const at::Tensor& x, const RegridOptions& /*options*/, bool /*first_stage*/) override { return x; }
  [[nodiscard]] NamedTensors snapshot(const at::Tensor& x) const override { return {{"point", x.clone()}}; }
  at::Tensor adopt(const NamedTensors& snapshot) override {
    at::Tensor x = point();
    copy_stored(snapshot, "point", x);
    return x;
  }

 private:
  [[nodiscard]] OperatorSamples batch_of(const OperatorSamples& all, std::int64_t size, const char* purpose) const {
    const std::int64_t batches = (all.count() + size - 1) / size;
    std::vector<std::int64_t> order(all.count());
    std::iota(order.begin(), order.end(), 0);
    RandomStream random(experiment_.seed, purpose, step_ / batches);
    for (std::size_t i = order.size() - 1; i > 0; --i) std::swap(order[i], order[random.bits() % (i + 1)]);
    const std::int64_t first = step_ % batches * size;
    return all.rows(at::tensor(order, at::kLong).slice(0, first, first + size));
  }

  void for_own_chunks(const OperatorSamples& samples, const std::function<void(const OperatorSamples&)>& visit) const {
    const Share share = own_share(samples.count());
    const std::int64_t size = samples_per_chunk(experiment_.model.spec(), samples.inputs);
    for (std::int64_t done = 0; done < share.count; done += size) {
      visit(samples.rows(share.first + done, std::min(size, share.count - done)));
    }
  }

  double mean_loss(const OperatorLoss& loss, const OperatorSamples& samples, const at::Tensor& x) {
    const at::NoGradGuard no_gradients;
    set_point(x);
    double sum = 0;
    for_own_chunks(samples, [&](const OperatorSamples& chunk) { sum += loss.of(chunk).sum().item<double>(); });
    return sum_over_ranks(sum) / static_cast<double>(samples.count());
  }

  const OperatorExperiment& experiment_;
  const OperatorData& data_;
  OperatorSamples fresh_;
  OperatorLoss loss_;
  OperatorLoss fresh_loss_;
  OperatorSamples batch_;
  std::int64_t step_ = 0;
  LossClosure chunk_loss_;
  ModuleObjective module_;
};

}  // namespace

std::unique_ptr<Trainee> make_trainee(const OperatorExperiment& experiment) {
  return std::make_unique<OperatorTrainee>(experiment);
}

TrainingSummary solve(const OperatorExperiment& experiment, const TrainingControl& control) {
  OperatorTrainee trainee(experiment);
  TrainingSummary summary = train(trainee, experiment.stages, control);
  trainee.set_point(to_tensor(summary.best).to(experiment.compute.tensor_options()));
  return summary;
}

}  // namespace ansatz::detail
