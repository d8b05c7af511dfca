#include <ansatz/trainers/operator/experiment.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>
#include <ansatz/data/arrays/formats.h>
#include <ansatz/trainers/operator/network.h>
#include <ansatz/trainers/operator/term_values.h>
#include <ansatz/trainers/problem/memory_estimate.h>
#include <ansatz/trainers/problem/read_stages.h>

#include <ATen/ATen.h>
#include <fmt/format.h>

namespace ansatz::detail {
namespace {

// A dense inverse Hessian grows with the square of the parameters, and so does the time of a step.
constexpr std::int64_t kLargestForDenseHessian = 8000;
// An allowance for the activations of one chunk of samples, in bytes.
constexpr double kChunkMemory = 1e9;

void refuse_keys(const Config& document, const std::vector<std::string>& keys, const char* missing) {
  for (const std::string& key : keys) {
    if (document.has(key)) document[key].fail(fmt::format("this has no meaning without {}", quote(missing)));
  }
}

void fit_normalizers(const OperatorData& data, const OperatorFormulas* formulas, OperatorNetwork& network) {
  const OperatorSamples& training = data.training;
  if (training.inputs.numel() > 0) network.input = Normalizer::of(training.inputs);
  if (training.targets.defined()) network.output = Normalizer::of(training.targets);
  // Traces come from targets and from predictions alike.
  const std::int64_t traces = std::ssize(data.traced_sides) * network.output.mean.numel();
  network.input.mean.narrow(0, network.input.mean.numel() - traces, traces)
      .copy_(network.output.mean.repeat(std::ssize(data.traced_sides)));
  network.input.deviation.narrow(0, network.input.mean.numel() - traces, traces)
      .copy_(network.output.deviation.repeat(std::ssize(data.traced_sides)));
  if (network.kano() != nullptr) {
    network.input.mean.zero_();  // A shift would make a linear operator affine.
    network.output.mean.zero_();
  }
  for (std::size_t k = 0; formulas != nullptr && k < formulas->ranged().size(); ++k) {
    const Interval& range = formulas->ranged()[k].range;
    const auto channel = static_cast<std::int64_t>(formulas->functions().size() + k);
    network.input.mean[channel] = (range.low + range.high) / 2;
    network.input.deviation[channel] = (range.high - range.low) / 2;
  }
}

void normalize(OperatorData& data, const OperatorNetwork& network, const at::TensorOptions& options) {
  const auto convert = [&](OperatorSamples& samples) {
    samples.inputs = network.input.apply(samples.inputs).to(options);
    if (samples.targets.defined()) samples.targets = network.output.apply(samples.targets).to(options);
    samples.scales = samples.scales.to(options);
  };
  convert(data.training);
  if (data.validation) convert(*data.validation);
  if (data.unlabelled) convert(*data.unlabelled);
  std::ranges::for_each(data.tests, convert);
}

void require_sound_weights(const OperatorExperiment& experiment) {
  const at::NoGradGuard no_gradients;
  const OperatorSamples& all = experiment.data->training;
  const std::int64_t chunk = samples_per_chunk(experiment.model.spec(), all.inputs);
  for (const Term& term : experiment.terms) {
    for (const Residual& residual : term.residuals) {
      if (residual.weight.constant() || residual.derived) continue;
      for (const GridPoints points : {GridPoints::kOwn, GridPoints::kBetween}) {
        const TermValues weight(experiment.model, term.box, {residual.weight}, all.grid(), points);
        for (std::int64_t first = 0; first < all.count(); first += chunk) {
          const at::Tensor values = weight.of(all.rows(first, chunk), {});
          if (!(values.isfinite() & (values >= 0)).all().item<bool>())
            throw InputError(residual.where + ": its weight must be finite, and must not be negative");
        }
      }
    }
  }
}

Consistency read_consistency(const Config& config, const OperatorData& data) {
  config.allow({"sub_domain", "super_domain", "smallest", "ramp"});
  if (data.traced_sides.empty()) config.fail("a window needs its boundary values; list the sides in `data.traces`");
  const Consistency consistency{config.number_or("sub_domain", 1, kNonNegative),
                                config.number_or("super_domain", data.unlabelled ? 0.25 : 0, kNonNegative),
                                config.number_or("smallest", 0.4, {0.01, 1}),
                                config.integer_or("ramp", 1000, kNonNegative)};
  if (consistency.super_domain > 0 && !data.unlabelled) config["super_domain"].fail("this needs `data.unlabelled`");
  return consistency;
}

void read_operator_stages(const Config& document, bool is_precise, OperatorExperiment& experiment) {
  const OperatorData& data = *experiment.data;
  const Config list = document.member_or(
      "stages", is_precise ? R"([{"type": "ssbroyden", "steps": 4000}])"
                           : R"([{"type": "adam", "epochs": 100, "batch": 32, "rate": 5e-3, "schedule": "cosine"}])");
  experiment.stages = read_stages(list, {.rows = data.training.count(), .seed = experiment.seed});
  const std::int64_t parameters = experiment.model.spec().parameters();
  const double base = kProgramMemory + kChunkMemory + 3 * static_cast<double>(data.training.inputs.nbytes());
  for (Stage& stage : experiment.stages) {
    const Config place = list.items()[stage.origin];
    if (stage.edit || stage.regrid || stage.type == "lm") {
      place.fail(
          "an operator trains with `adam`, `soap`, `lbfgs` or the Broyden family, and takes no edits or `grids`");
    }
    // Without validation data, nothing but the training data could choose the weights.
    stage.keep_last = !data.validation;
    const double bytes = base + optimizer_memory(stage.optimizer, parameters);
    require_memory(bytes, place, fmt::format("{} with {} parameters", quote(stage.type), parameters),
                   "choose a smaller model, or `lbfgs` or `adam`");
    experiment.memory = std::max(experiment.memory, bytes);
  }
}

}  // namespace

OperatorExperiment read_operator(const Config& document, const DataGenerator& generate) {
  document.allow({"task",    "title",       "seed",       "device",     "deterministic", "precision",
                  "backend", "domain",      "periodic",   "parameters", "define",        "functions",
                  "fields",  "equations",   "smoothness", "conditions", "members",       "data",
                  "loss",    "consistency", "model",      "stages",     "start"});
  const bool has_data = document.has("data");
  if (!has_data && !document.has("equations")) document.fail("an operator needs `data`, `equations` or both");
  if (!has_data) refuse_keys(document, {"loss", "consistency"}, "data");
  if (!document.has("equations")) refuse_keys(document, {"smoothness", "conditions"}, "equations");
  if (!document.has("domain")) {
    refuse_keys(document, {"periodic", "parameters", "define", "functions", "fields", "equations"}, "domain");
  }
  if (has_data && document.has("members")) document["members"].fail("the samples of `data` are the members");
  const Compute compute = read_compute(document, /*prefer_tensor=*/true);
  if (compute.fused) document["backend"].fail("operators have only the `tensor` back end");
  const auto formulas = document.has("domain") ? std::make_shared<OperatorFormulas>(document) : nullptr;
  // Before the data, so that no formula of a test set has a say in the order of the loss's arithmetic.
  std::vector<Term> terms = document.has("equations") ? read_terms(document, *formulas, {}) : std::vector<Term>{};
  const auto data = std::make_shared<OperatorData>(has_data ? read_operator_data(document, formulas.get(), generate)
                                                            : draw_members(document, *formulas));
  const OperatorSamples& training = data->training;
  const OperatorShape shape{static_cast<int>(training.inputs.size(-1)),
                            static_cast<int>(has_data ? training.targets.size(-1) : std::ssize(formulas->fields())),
                            training.grid()};
  if (formulas && (shape.inputs != formulas->channels() || shape.outputs != std::ssize(formulas->fields()))) {
    document["data"].fail(fmt::format("it has {} input and {} target channels; name each in `functions` and `fields`",
                                      shape.inputs, shape.outputs));
  }

  OperatorExperiment experiment{
      {document, formulas, read_operator_spec(document, shape, formulas.get()), compute}, data, compute};
  experiment.seed = document.integer_or("seed", 0, kNonNegative);
  fit_normalizers(*data, formulas.get(), experiment.model.network());
  if (document.has("start")) experiment.model.copy_from(open_model(document["start"]));
  normalize(*data, experiment.model.network(), compute.tensor_options());

  const bool is_precise = !compute.single_precision && experiment.model.spec().parameters() <= kLargestForDenseHessian;
  experiment.terms = std::move(terms);
  require_sound_weights(experiment);
  if (has_data) {
    using enum DataLoss;
    experiment.loss = document.choice_or<DataLoss>("loss", is_precise ? kSquaredL2 : kL2,
                                                   {{"l2", kL2}, {"h1", kH1}, {"squared_l2", kSquaredL2}});
  }
  if (document.has("consistency")) experiment.consistency = read_consistency(document["consistency"], *data);
  read_operator_stages(document, is_precise, experiment);
  return experiment;
}

}  // namespace ansatz::detail
