#include <ansatz/trainers/fit/experiment.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/lists.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/fit/polished_model.h>
#include <ansatz/trainers/problem/memory_estimate.h>
#include <ansatz/trainers/problem/read_stages.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// A step of Levenberg-Marquardt costs rows times parameters squared.
constexpr std::int64_t kMostForGaussNewton = 2500;
// With more rows one fold is a steady judge, and further ones only cost time.
constexpr std::size_t kMostRowsToCrossValidate = 3000;
constexpr double kUsualValidation = 0.2;

EncodedData encode(const FitData& data, const Encoding& encoding) {
  EncodedData encoded{encoding.encode_inputs(data.train.x), encoding.encode_targets(data.train.y),
                      encoding.is_classification() ? encoding.outputs() : 0};
  if (data.validation) {
    append(encoded.features, encoding.encode_inputs(data.validation->x));
    append(encoded.targets, encoding.encode_targets(data.validation->y));
  }
  return encoded;
}

std::vector<Split> read_folds(const Config& document, const FitData& data, std::uint64_t seed, bool automatic) {
  RandomStream random(seed, "folds");
  const Rows rows = shuffled_rows(data.train, random);
  if (data.validation) {
    if (document.has("validation"))
      document["validation"].fail("generated data get fresh points for validation; leave this out");
    Split split{rows, Rows(data.validation->rows())};
    std::iota(split.validation.begin(), split.validation.end(), rows.size());
    return {split};
  }
  const double share = document.number_or("validation", data.train.image && !automatic ? 0 : kUsualValidation,
                                          {automatic ? 0.01 : 0, 0.5});
  const auto held_out = static_cast<std::size_t>(std::ceil(share * static_cast<double>(rows.size())));
  const std::size_t count =
      automatic && rows.size() <= kMostRowsToCrossValidate ? std::min<std::size_t>(5, std::lround(1 / share)) : 1;
  std::vector<Split> folds(count);
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t first = std::min(k * held_out, rows.size() - held_out);
    for (std::size_t i = 0; i < rows.size(); ++i)
      (i >= first && i < first + held_out ? folds[k].validation : folds[k].training).push_back(rows[i]);
  }
  return folds;
}

NetworkSpec read_model(const Config& config, const FitExperiment& experiment) {
  const Encoding& encoding = experiment.encoding;
  std::vector<SplineAxis> axes;
  for (const std::vector<double>& feature : experiment.problem.data.features) {
    const auto [low, high] = std::ranges::minmax(feature);
    axes.push_back({.knots = {low, high > low ? high : low + 1}});
  }
  const bool mlp_keys = config.has("activation") || config.has("fourier_features");
  NetworkSpec spec = read_network(
      "model", config, {encoding.features(), encoding.outputs(), !mlp_keys, {32, 32}, experiment.problem.seed, axes});
  if (spec.inputs() != encoding.features() || spec.outputs() != encoding.outputs()) {
    config.fail(fmt::format(
        "the data have {} features and need {} outputs, but this has {} and {}; `hidden` leaves both to the data",
        encoding.features(), encoding.outputs(), spec.inputs(), spec.outputs()));
  }
  return spec;
}

Trial compiled_model(const Config& config, const FitExperiment& experiment) {
  config.allow({"type", "formula"});
  static_cast<void>(config.choice_or<bool>("type", true, {{"kan", true}}));
  const Config given = config["formula"];
  std::vector<std::string> formulas;
  for (const Config& item : one_or_many(given)) formulas.push_back(item.formula());
  try {
    const PlainKan kan = network_of_formulas(formulas, experiment.encoding);
    for (const std::vector<double>& values : kan.evaluate(experiment.problem.data.features)) {
      if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
        throw InputError("this is infinite or NaN on some rows of the data");
    }
    return trial_of(kan);
  } catch (const InputError& error) {
    given.fail(error.what());
  }
}

std::string default_stages(const NetworkSpec& spec, bool may_refine, std::int64_t rows, int classes) {
  if (spec.parameters() > kMostForGaussNewton) {
    return fmt::format(R"([{{"type": "adam", "batch": {}, "rate": 0.003, "schedule": "cosine"}}])",
                       std::min<std::int64_t>(rows, 512));
  }
  if (classes > 2) return R"([{"type": "lbfgs", "steps": 500, "log_every": 10}])";
  std::vector<int> grids;
  for (const int grid : {3, 5, 10, 20, 50, 100}) {
    if (may_refine && spec.on_grid({grid}).parameters() <= std::min(kMostForGaussNewton, rows)) grids.push_back(grid);
  }
  return grids.empty() ? R"([{"type": "lm"}])"
                       : fmt::format(R"([{{"type": "lm", "grids": [{}]}}])", fmt::join(grids, ","));
}

// Narrow, deep KANs have many poor minima, and are cheap to try again.
int default_restarts(const NetworkSpec& spec, const Stage& first) {
  // Sums of parameters over all restarts; a larger network has fewer poor minima and costs more.
  constexpr std::int64_t kShallowBudget = 500;
  constexpr std::int64_t kDeepBudget = 3000;
  // However small the network, each restart has a fixed cost too.
  constexpr std::int64_t kMostShallowRestarts = 6;
  constexpr std::int64_t kMostDeepRestarts = 24;
  const auto hidden = std::ssize(spec.widths()) - 2;
  const std::int64_t parameters = spec.on_grid(first.regrid ? first.regrid->grid : std::vector<int>{}).parameters();
  if (spec.kan() == nullptr || hidden == 0 || first.batch > 0 || first.edit || first.limits.steps == 0) return 1;
  const std::int64_t affordable = (hidden == 1 ? kShallowBudget : kDeepBudget) / parameters;
  if (parameters > kShallowBudget) return 1;
  return static_cast<int>(std::min(affordable, hidden == 1 ? kMostShallowRestarts : kMostDeepRestarts));
}

// The spline operator is vectorised over a layer's outputs, and the fused back end over points.
bool is_wide(const NetworkSpec& spec) {
  // Up to these widths, a layer is too narrow to fill the operator's vectors, or to gain from a matrix product.
  constexpr int kWidestNarrowKan = 15;
  constexpr int kWidestNarrowMlp = 128;
  const std::vector<int> widths = spec.widths();
  return *std::max_element(widths.begin() + 1, widths.end()) >
         (spec.kan() != nullptr ? kWidestNarrowKan : kWidestNarrowMlp);
}

void read_plan(const Config& document, FitExperiment& experiment) {
  const Config model = document.member_or("model", "{}");
  const bool may_refine = !model.has("grid") && !model.has("formula");
  experiment.start =
      model.has("formula") ? compiled_model(model, experiment) : Trial{.spec = read_model(model, experiment)};
  const NetworkSpec spec = experiment.start->spec;
  const bool has_splines = spec.kan() != nullptr || spec.spline() != nullptr;
  const Penalty penalty{has_splines ? document.number_or("smoothing", 0, kNonNegative) : 0,
                        document.number_or("ridge", 0, kNonNegative)};
  if (!has_splines && document.has("smoothing"))
    document["smoothing"].fail("this acts on splines; an MLP takes `ridge`");
  experiment.start->penalty = penalty;

  const std::int64_t rows = std::ssize(experiment.folds[0].training);
  const Config stages = document.member_or(
      "stages", default_stages(spec, may_refine && spec.kan() != nullptr, rows, experiment.problem.data.classes));
  experiment.stages = read_stages(stages, {.rows = rows, .seed = experiment.problem.seed});
  for (const Config& stage : stages.items()) {
    if (stage["type"].text() == "correct") stage["type"].fail("this corrects the networks of a `pinn` experiment");
  }
  experiment.memory += stage_memory(stages, experiment.stages, {spec}, experiment.memory);
  const bool compiled = experiment.start->network != nullptr;
  const int restarts = compiled ? 1 : default_restarts(spec, experiment.stages[0]);
  experiment.restarts = static_cast<int>(document.integer_or("restarts", restarts, {1, 1e4}));
  if (compiled && experiment.restarts > 1) document["restarts"].fail("a model from a formula has no random start");
}

}  // namespace

FitExperiment read_fit(const Config& document) {
  document.allow({"task", "title", "data", "parameters", "define", "model", "stages", "smoothing", "ridge", "restarts",
                  "validation", "seed", "device", "deterministic", "precision", "backend", "formula"});
  FitExperiment experiment;
  const std::uint64_t seed = experiment.problem.seed = document.integer_or("seed", 0, {0, 0x1p53});
  experiment.data = read_fit_data(document, seed);
  experiment.encoding = Encoding::fit(experiment.data.train);
  const auto rows = static_cast<double>(experiment.data.train.rows());
  // The data as read, as encoded, and gathered for the knots or a device.
  experiment.memory =
      kProgramMemory + 3 * sizeof(double) * rows * (experiment.encoding.features() + experiment.encoding.outputs() + 2);
  require_memory(experiment.memory, document["data"], "these rows", "use fewer rows or categories");
  experiment.problem.data = encode(experiment.data, experiment.encoding);

  const bool automatic = std::ranges::none_of(std::array{"model", "stages", "smoothing", "ridge", "restarts"},
                                              [&](const char* key) { return document.has(key); });
  experiment.folds = read_folds(document, experiment.data, seed, automatic);
  if (automatic) {
    experiment.memory += optimizer_memory(LevenbergMarquardtOptions{}, kMostForGaussNewton);
  } else {
    read_plan(document, experiment);
  }
  experiment.problem.compute = read_compute(document, experiment.start && is_wide(experiment.start->spec));
  return experiment;
}

FitResult solve(const FitExperiment& experiment, const TrainingControl& control) {
  Trials trials(experiment.problem, control.on_progress);
  Split split = experiment.folds[0];
  std::vector<Stage> stages = experiment.stages;
  Trial start;
  bool all_rows = false;
  if (experiment.start) {
    start = experiment.restarts > 1 ? best_restart(*experiment.start, experiment.restarts, split, stages, trials)
                                    : *experiment.start;
    // The winner is already on the second grid.
    if (experiment.restarts > 1 && stages.size() > 1 && stages[1].origin == 0) stages[0].regrid = stages[1].regrid;
  } else {
    const Choice choice = choose_model(experiment.folds, trials);
    start = choice.trial;
    all_rows = choice.can_use_all_rows && !experiment.data.validation && !trials.interrupted();
    if (all_rows) std::ranges::copy(std::exchange(split.validation, {}), std::back_inserter(split.training));
    stages = {descent_stage(experiment.problem.data.classes, start.spec.parameters(), 20, 1e-6)};
  }

  // A search that was cut short leaves no checkpoint, so that a resumed run does it in full.
  const TrainingControl stop_at_once{.on_progress = [](const Progress&) { return false; }};
  Trial final = train(start, experiment.problem, split, stages, trials.interrupted() ? stop_at_once : control);
  const FitData& data = experiment.data;
  const FitModel model = with_polished_formulas({experiment.encoding, *final.network}, data.train,
                                                data.validation ? &*data.validation : nullptr, split);
  return {.model = model,
          .penalty = final.penalty,
          .stages = std::move(stages),
          .training = std::move(final.summary),
          .attempts = trials.attempts(),
          .unspoiled = all_rows ? FitModel(experiment.encoding, *start.network) : model,
          .used_all_rows = all_rows,
          .search_interrupted = trials.interrupted()};
}

}  // namespace ansatz::detail
