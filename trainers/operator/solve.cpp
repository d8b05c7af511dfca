// An `operator` experiment as something to train.
#include <ansatz/trainers/operator/loss.h>

#include <ansatz/core/ranks.h>
#include <ansatz/core/threads.h>
#include <ansatz/trainers/loop/batch.h>
#include <ansatz/trainers/loop/live_network.h>
#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/loop/trainable.h>
#include <ansatz/trainers/optim/flat_parameters.h>
#include <ansatz/trainers/optim/sharded_objective.h>

#include <ATen/ATen.h>

#include <numeric>

namespace ansatz::detail {
namespace {

// Without validation data, so many training samples show the progress; all would cost an epoch each time.
constexpr std::int64_t kSamplesShown = 100;

// Never a test set: the loss on these decides when a stage ends.
OperatorSamples fresh_samples(const OperatorData& data) {
  return data.validation ? *data.validation : data.training.rows(0, kSamplesShown);
}

// Batches of samples, in a new order for each epoch.
class Batches {
 public:
  Batches(std::uint64_t seed, const char* purpose) : seed_(seed), purpose_(purpose) {}

  /// `all` must be the same at each call.
  OperatorSamples take(const OperatorSamples& all, std::int64_t size, std::int64_t step) {
    const Batch batch = batch_at(step, size, all.count());
    if (std::exchange(epoch_, batch.epoch) != batch.epoch) {
      const std::vector<std::size_t> order = RandomStream(seed_, purpose_, batch.epoch).permutation(all.count());
      order_ = at::tensor(std::vector<std::int64_t>(order.begin(), order.end()), at::kLong).to(all.inputs.device());
    }
    return all.rows(order_.narrow(0, batch.first, batch.count));
  }

 private:
  std::uint64_t seed_;
  const char* purpose_;
  std::optional<std::int64_t> epoch_;
  at::Tensor order_;
};

class TrainableOperator final : public Trainable, public Objective {
 public:
  explicit TrainableOperator(const OperatorExperiment& experiment)
      : experiment_(experiment),
        data_(*experiment.data),
        fresh_(fresh_samples(data_)),
        loss_(experiment, data_.training.grid(), GridPoints::kOwn),
        fresh_loss_(experiment, fresh_.grid(), GridPoints::kBetween),
        batches_(experiment.seed, "batches"),
        unlabelled_batches_(experiment.seed, "unlabelled"),
        batch_(data_.training),
        parameters_(experiment.model.network().module().parameters()) {}

  [[nodiscard]] at::Tensor point() const override { return flatten(parameters_); }
  void set_point(const at::Tensor& x) { unflatten_into(x, parameters_); }
  Objective& objective() override { return *this; }
  [[nodiscard]] bool tends_to_zero() const override { return true; }
  [[nodiscard]] std::vector<WeightMatrix> weight_matrices() const override { return matrices_among(parameters_); }

  double training_loss(const at::Tensor& x) override {
    batch_ = data_.training;
    step_ = 0;
    return mean_loss(loss_, batch_, x);
  }
  double fresh_loss(const at::Tensor& x) override { return mean_loss(fresh_loss_, fresh_, x); }

  void select_batch(std::int64_t size, std::int64_t step) override {
    step_ = step;
    batch_ = batches_.take(data_.training, size, step);
  }

  double value_and_gradient(const at::Tensor& x, at::Tensor& gradient) override {
    const Consistency& consistency = experiment_.consistency;
    set_point(x);
    gradient.zero_();
    double loss = 0;
    const auto add = [&](const OperatorSamples& samples, double weight, const Losses& losses) {
      if (weight > 0) loss += own_sum(samples, weight / static_cast<double>(samples.count()), losses, gradient);
    };
    add(batch_, 1, [&](const OperatorSamples& chunk) { return loss_.of(chunk); });
    add(batch_, consistency.sub_domain, [&](const OperatorSamples& chunk) {
      RandomStream random(experiment_.seed, "windows", step_);
      return loss_.on_sub_domains(chunk, random);
    });
    if (consistency.super_domain > 0) {
      const double ramp = std::min(1.0, static_cast<double>(step_ + 1) / static_cast<double>(consistency.ramp + 1));
      add(unlabelled_batches_.take(*data_.unlabelled, (batch_.count() + 3) / 4, step_), consistency.super_domain * ramp,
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
  /// For each sample.
  using Losses = std::function<at::Tensor(const OperatorSamples&)>;

  // Over this rank's samples; it adds to the gradient if there is one. An FNO's operators are too small to share among
  // threads, so each thread takes samples of its own.
  [[nodiscard]] double own_sum(const OperatorSamples& samples, double factor, const Losses& losses,
                               const at::Tensor& gradient) const {
    const OperatorSpec& spec = experiment_.model.spec();
    const int threads = spec.fno() != nullptr && samples.inputs.is_cpu() ? thread_count() : 1;
    const Share share = own_share(samples.count());
    const std::int64_t size = samples_per_chunk(spec, samples.inputs);
    std::vector<double> sums(threads);
    std::vector<at::Tensor> gradients(threads);
    parallel_shares(share.count, threads, [&](int thread, std::int64_t begin, std::int64_t end) {
      const at::AutoGradMode record(gradient.defined());
      for (std::int64_t first = begin; first < end; first += size) {
        const at::Tensor sum = losses(samples.rows(share.first + first, std::min(size, end - first))).sum() * factor;
        sums[thread] += sum.item<double>();
        if (!gradient.defined()) continue;
        const at::Tensor part = flat_gradient(sum, parameters_);
        gradients[thread] = first == begin ? part : gradients[thread].add_(part);
      }
    });
    for (const at::Tensor& part : gradients) {
      if (part.defined()) gradient.add_(part);
    }
    return std::reduce(sums.begin(), sums.end());
  }

  double mean_loss(const OperatorLoss& loss, const OperatorSamples& samples, const at::Tensor& x) {
    set_point(x);
    const auto losses = [&](const OperatorSamples& chunk) { return loss.of(chunk); };
    return sum_over_ranks(own_sum(samples, 1 / static_cast<double>(samples.count()), losses, {}));
  }

  const OperatorExperiment& experiment_;
  const OperatorData& data_;
  OperatorSamples fresh_;
  OperatorLoss loss_;
  OperatorLoss fresh_loss_;
  Batches batches_;
  Batches unlabelled_batches_;
  OperatorSamples batch_;
  std::int64_t step_ = 0;
  std::vector<at::Tensor> parameters_;
};

}  // namespace

std::unique_ptr<Trainable> make_trainable(const OperatorExperiment& experiment) {
  return std::make_unique<TrainableOperator>(experiment);
}

TrainingSummary solve(const OperatorExperiment& experiment, const TrainingControl& control) {
  TrainableOperator trainable(experiment);
  TrainingSummary summary = train(trainable, experiment.stages, control);
  trainable.set_point(to_tensor(summary.best).to(experiment.compute.tensor_options()));
  return summary;
}

}  // namespace ansatz::detail
