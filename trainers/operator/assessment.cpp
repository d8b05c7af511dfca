#include <ansatz/trainers/operator/assessment.h>

#include <ansatz/trainers/loop/stored_tensors.h>
#include <ansatz/trainers/operator/loss.h>

#include <ATen/ATen.h>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kMembersShown = 21;

// Joins the results for each chunk along their last axis.
at::Tensor by_chunks(const OperatorModel& model, const OperatorSamples& samples, std::int64_t chunk,
                     const std::function<at::Tensor(const OperatorSamples&)>& compute) {
  if (chunk == 0) chunk = samples_per_chunk(model.spec(), samples.inputs);
  std::vector<at::Tensor> parts;
  for (std::int64_t first = 0; first < samples.count(); first += chunk) {
    parts.push_back(compute(samples.rows(first, chunk)));
  }
  return at::cat(parts, -1).to(at::kCPU, at::kDouble);
}

at::Tensor physical(const Normalizer& normalizer, const at::Tensor& values) {
  return normalizer.undo(values.to(at::kDouble));
}

OperatorErrors errors_on(const OperatorModel& model, const OperatorSamples& samples, bool is_test, std::int64_t chunk) {
  const auto both = [&](const OperatorSamples& part) {
    const at::Tensor predicted = physical(model.network().output, model.forward(part.inputs, part.scales));
    const at::Tensor targets = physical(model.network().output, part.targets);
    return at::stack({relative_errors(predicted, targets, DataLoss::kL2, model.spec().continuations),
                      relative_errors(predicted, targets, DataLoss::kH1, model.spec().continuations)});
  };
  const std::vector<double> means = to_vector(by_chunks(model, samples, chunk, both).mean(1));
  return {samples.name, is_test, samples.scales[0].item<double>(), means[0], means[1]};
}

// [residual, sample], of all terms in turn.
at::Tensor mean_squares(const OperatorExperiment& experiment, const OperatorSamples& samples, bool between) {
  const OperatorLoss loss(experiment, samples.grid(), between);
  return by_chunks(experiment.model, samples, 0,
                   [&](const OperatorSamples& part) { return at::cat(loss.mean_squares(part)); });
}

void assess_equations(const OperatorExperiment& experiment, const OperatorSamples& fresh, OperatorAssessment& result) {
  const std::vector<double> on_grid = to_vector(mean_squares(experiment, fresh, false).mean(1));
  const std::vector<double> between = to_vector(mean_squares(experiment, fresh, true).mean(1));
  for (std::size_t k = 0; const OperatorTerm& term : experiment.terms) {
    for (const std::string& name : term.names) {
      // A condition on several faces has one name.
      if (result.residuals.empty() || result.residuals.back().name != name) result.residuals.push_back({name});
      result.residuals.back().on_grid += on_grid[k];
      result.residuals.back().between += between[k++];
    }
  }
  const OperatorFormulas& formulas = *experiment.model.formulas();
  if (formulas.channels() != 1 || formulas.ranged.empty()) return;
  const Interval& range = formulas.ranged[0].range;
  const at::Tensor values = at::linspace(range.low, range.high, kMembersShown, at::kDouble);
  OperatorSamples members = fresh.rows(at::zeros({kMembersShown}, at::kLong));
  members.inputs.transpose(0, -2).copy_(experiment.model.network().input.apply(values.unsqueeze(1)));
  result.members = to_vector(values);
  result.member_residuals =
      to_vector(mean_squares(experiment, members, false).slice(0, 0, std::ssize(experiment.terms[0].names)).sum(0));
}

OperatorPicture picture_of(const OperatorModel& model, const OperatorSamples& sample) {
  const auto first_channel = [](const Normalizer& normalizer, const at::Tensor& values) {
    if (!values.defined() || values.numel() == 0) return std::vector<double>();
    const at::Tensor field = physical(normalizer, values)[0].select(-1, 0);
    return to_vector(field.dim() == 3 ? field[field.size(0) / 2] : field);
  };
  std::vector<std::int64_t> grid = sample.grid();
  if (grid.size() == 3) grid.erase(grid.begin());
  const OperatorNetwork& network = model.network();
  return {grid, first_channel(network.input, sample.inputs), first_channel(network.output, sample.targets),
          first_channel(network.output, model.forward(sample.inputs, sample.scales))};
}

}  // namespace

OperatorAssessment assess(const OperatorExperiment& experiment, std::int64_t chunk) {
  const at::NoGradGuard no_gradients;
  const OperatorData& data = *experiment.data;
  const OperatorModel& model = experiment.model;
  const OperatorSamples& fresh = data.validation      ? *data.validation
                                 : data.tests.empty() ? data.training
                                                      : data.tests[0];
  OperatorAssessment result{.picture = picture_of(model, fresh.rows(fresh.count() / 2, 1))};
  if (data.training.targets.defined()) {
    result.errors.push_back(errors_on(model, data.training, false, chunk));
    if (data.validation) result.errors.push_back(errors_on(model, *data.validation, false, chunk));
    for (const OperatorSamples& test : data.tests) result.errors.push_back(errors_on(model, test, true, chunk));
  }
  if (!experiment.terms.empty()) assess_equations(experiment, fresh, result);
  return result;
}

}  // namespace ansatz::detail
