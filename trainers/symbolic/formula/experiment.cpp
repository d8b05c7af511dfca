#include <ansatz/trainers/symbolic/formula/experiment.h>

#include <ansatz/core/error.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/loop/edit/edit.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

namespace ansatz::detail {
namespace {

constexpr double kUsualSeconds = 45;
// With fewer, too few are held out to tell a law from a coincidence.
constexpr std::size_t kFewestRows = 10;

Samples samples_of(const FitExperiment& fit, std::size_t target) {
  const Split& split = fit.folds[0];
  Dataset data = fit.data.train.select(split.training);
  const Dataset held_out = fit.data.validation ? *fit.data.validation : fit.data.train.select(split.validation);
  append(data.x, held_out.x);
  append(data.y, held_out.y);
  return {.all = {formula_names(fit.encoding), formula_inputs(fit.encoding, data.x), std::move(data.y[target])},
          .training = split.training.size()};
}

}  // namespace

bool wants_formula(const Config& document) {
  if (!document.has("formula")) return false;
  const Config config = document["formula"];
  if (!config.is_object() && !config.json().is_boolean())
    config.fail(R"(give true to search for a formula, or options such as {"seconds": 120})");
  return config.is_object() || config.boolean();
}

FormulaExperiment read_formula_experiment(const Config& document) {
  for (const char* key : {"model", "stages", "smoothing", "ridge", "restarts"}) {
    if (document.has(key)) document[key].fail("a search for a formula chooses its own networks; leave this out");
  }
  FormulaExperiment experiment{.fit = read_fit(document), .seconds = kUsualSeconds, .library = edge_functions()};
  const Config config = document["formula"];
  const Dataset& data = experiment.fit.data.train;
  if (data.is_classification()) {
    config.fail(fmt::format("a formula gives a number, but the target `{}` holds classes; fit it without a formula",
                            data.targets[0].name));
  }
  if (data.rows() < kFewestRows)
    config.fail(fmt::format("the search needs at least {} rows, and there are {}", kFewestRows, data.rows()));
  if (!experiment.fit.problem.compute.fused)
    config.fail("the search runs on the CPU in float64; leave out `device`, `precision` and `backend`");
  if (config.is_object()) {
    config.allow({"seconds", "functions", "library"});
    experiment.seconds = config.number_or("seconds", kUsualSeconds, {0.1, 1e7});
    experiment.library = read_edge_functions(config);
  }
  return experiment;
}

FormulaResult solve(const FormulaExperiment& experiment, const ProgressCallback& on_progress) {
  const FitExperiment& fit = experiment.fit;
  const std::size_t targets = fit.data.train.targets.size();
  std::vector<FoundFormula> found;
  std::vector<std::string> formulas;
  bool interrupted = false;
  bool out_of_time = false;
  for (std::size_t k = 0; k < targets; ++k) {
    Budget budget(experiment.seconds / static_cast<double>(targets), on_progress);
    found.push_back(search_formula(samples_of(fit, k), experiment.library, fit.problem.seed, budget));
    formulas.push_back(found.back().chosen.text);
    interrupted |= budget.interrupted();
    out_of_time |= budget.out_of_time();
  }
  PlainKan kan;
  bool has_kan = true;
  try {
    kan = network_of_formulas(formulas, fit.encoding);
  } catch (const InputError&) {
    kan = network_of_formulas(std::vector<std::string>(targets, "0"), fit.encoding);
    has_kan = false;
  }
  return {.found = std::move(found),
          .model = FitModel(fit.encoding, kan).with_formulas(std::move(formulas)),
          .has_kan = has_kan,
          .interrupted = interrupted,
          .out_of_time = out_of_time};
}

}  // namespace ansatz::detail
