#include <ansatz/trainers/problem/read_stages.h>

#include <ansatz/core/error.h>
#include <ansatz/core/random.h>
#include <ansatz/trainers/loop/edit/edit.h>
#include <ansatz/trainers/loop/network_spec.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

constexpr Range kCounts{0, 1e12};
constexpr Range kPositiveCounts{1, 1e12};
constexpr Range kFraction{0, 1};

OptimizerOptions read_adam(const Config& config, const StoppingRule& limits) {
  using Schedule = AdamOptions::Schedule;
  const std::string type = config["type"].text();
  AdamOptions adam = type == "adam" ? AdamOptions{} : soap_options(type == "sssoap");
  if (type == "soap") adam.refresh = config.integer_or("refresh", adam.refresh, kPositiveCounts);
  adam.rate = config.number_or("rate", adam.rate, kPositive);
  adam.beta1 = config.number_or("beta1", adam.beta1, kFraction);
  adam.beta2 = config.number_or("beta2", adam.beta2, kFraction);
  adam.epsilon = config.number_or("epsilon", adam.epsilon, kPositive);
  adam.weight_decay = config.number_or("weight_decay", adam.weight_decay, kNonNegative);
  adam.warmup = config.integer_or("warmup", adam.warmup, kCounts);
  adam.schedule = config.choice_or<Schedule>("schedule", adam.schedule,
                                             {{"constant", Schedule::kConstant},
                                              {"cosine", Schedule::kCosine},
                                              {"exponential", Schedule::kExponential},
                                              {"linear", Schedule::kLinear}});
  adam.horizon = std::max(limits.steps, adam.warmup + 1);
  if (adam.schedule != Schedule::kConstant) {
    adam.horizon = config.integer_or("horizon", adam.horizon, kPositiveCounts);
    adam.final_factor = config.number_or("final_factor", adam.final_factor, kFraction);
  }
  return adam;
}

LineSearchOptions read_line_search(const Config& stage) {
  const Config config = stage.member_or("line_search", "{}");
  config.allow({"decrease", "curvature", "evaluations"});
  LineSearchOptions search;
  search.decrease = config.number_or("decrease", search.decrease, kFraction);
  search.curvature = config.number_or("curvature", search.curvature, kFraction);
  search.evaluations = static_cast<int>(config.integer_or("evaluations", search.evaluations, {1, 1000}));
  return search;
}

OptimizerOptions read_lbfgs(const Config& config, const StoppingRule& /*limits*/) {
  return LbfgsOptions{static_cast<int>(config.integer_or("history", LbfgsOptions{}.history, {1, 1e5})),
                      read_line_search(config)};
}

OptimizerOptions read_broyden(const Config& config, const StoppingRule& /*limits*/) {
  using enum BroydenOptions::Update;
  const std::string type = config["type"].text();
  BroydenOptions::Update update = kBfgs;
  if (type == "ssbroyden") update = config.integer_or("variant", 2, {1, 2}) == 1 ? kSsbroyden1 : kSsbroyden2;
  if (type == "ssbfgs") {
    update = config.choice_or<BroydenOptions::Update>("variant", kSsbfgsAlBaali,
                                                      {{"ab", kSsbfgsAlBaali}, {"ol", kSsbfgsOrenLuenberger}});
  }
  return BroydenOptions{update, config.boolean_or("initial_scaling", false), read_line_search(config)};
}

OptimizerOptions read_lm(const Config& config, const StoppingRule& /*limits*/) {
  using Solver = LevenbergMarquardtOptions::Solver;
  LevenbergMarquardtOptions lm;
  lm.solver = config.choice_or<Solver>(
      "solver", lm.solver, {{"auto", Solver::kAutomatic}, {"normal", Solver::kNormal}, {"qr", Solver::kQr}});
  lm.damping = config.number_or("damping", lm.damping, kPositive);
  lm.geodesic = config.boolean_or("geodesic", lm.geodesic);
  return lm;
}

// Defaults, in steps. A step of Levenberg-Marquardt does the work of many others.
struct Pace {
  std::int64_t steps;
  std::int64_t patience;
  std::int64_t resample_every;
  std::int64_t log_every;
};
constexpr Pace kFirstOrderPace{5000, 0, 100, 50};
constexpr Pace kQuasiNewtonPace{20'000, 3000, 500, 50};
constexpr Pace kGaussNewtonPace{1000, 100, 20, 5};

struct Method {
  OptimizerOptions (*read)(const Config&, const StoppingRule&);
  Pace pace;
  std::vector<std::string> keys;
};

Method read_method(const Config& type) {
  const Method adam{
      read_adam,
      kFirstOrderPace,
      {"rate", "beta1", "beta2", "epsilon", "weight_decay", "schedule", "warmup", "horizon", "final_factor"}};
  Method soap = adam;
  soap.keys.emplace_back("refresh");
  Choices<Method> methods{
      {"adam", adam},
      {"soap", soap},
      {"sssoap", adam},
      {"lbfgs", {read_lbfgs, kQuasiNewtonPace, {"history", "line_search"}}},
      {"bfgs", {read_broyden, kQuasiNewtonPace, {"initial_scaling", "line_search"}}},
      {"ssbfgs", {read_broyden, kQuasiNewtonPace, {"variant", "initial_scaling", "line_search"}}},
      {"ssbroyden", {read_broyden, kQuasiNewtonPace, {"variant", "initial_scaling", "line_search"}}},
      {"lm", {read_lm, kGaussNewtonPace, {"solver", "damping", "geodesic"}}},
  };
  // Edits are read elsewhere, but a mistyped one should be recognised.
  for (const std::string& edit : edit_types()) methods.emplace_back(edit, Method{});
  return type.choice(methods);
}

// On fixed data, Levenberg-Marquardt is done within tens of steps, and splines are too well conditioned to need QR.
Pace pace_for(const Config& config, Pace pace, const StageDefaults& defaults) {
  const bool gauss_newton = config["type"].text() == "lm";
  if (config.has("grids")) {
    pace.steps /= 10;
    pace.patience /= 5;
  }
  if (defaults.rows == 0 || !gauss_newton) return pace;
  if (config.has("grids")) static_cast<void>(config.text_or("solver", "normal"));
  return {std::min<std::int64_t>(pace.steps, 300), config.has("grids") ? 10 : 40, 0, 1};
}

void read_batches(const Config& config, std::int64_t rows, Stage& stage, Pace& pace) {
  if (config.has("batch")) stage.batch = std::min(config["batch"].integer(kPositiveCounts), rows);
  const std::int64_t steps_per_epoch = stage.batch > 0 ? (rows + stage.batch - 1) / stage.batch : 1;
  pace.log_every = std::max(pace.log_every, steps_per_epoch / 2);
  if (!config.has("epochs")) return;
  if (config.has("steps")) config["epochs"].fail("give `epochs` or `steps`, not both");
  stage.limits.steps = config["epochs"].integer({0, 1e9}) * steps_per_epoch;
}

Stage read_stage(const Config& config, const StageDefaults& defaults) {
  Method method = read_method(config["type"]);
  method.keys.insert(method.keys.end(), {"type", "log_every", "grids", "uniformity"});
  method.keys.insert(method.keys.end(), stopping_keys().begin(), stopping_keys().end());
  const bool batches = defaults.rows > 0 && method.read == read_adam;
  if (defaults.rows == 0) method.keys.insert(method.keys.end(), {"resample_every", "hold"});
  if (batches) method.keys.insert(method.keys.end(), {"batch", "epochs"});
  config.allow(method.keys);

  // A stage that names its own limit runs to that limit.
  const bool limited = config.has("steps") || config.has("epochs") || config.has("seconds") || config.has("tolerance");
  Pace pace = pace_for(config, method.pace, defaults);
  Stage stage{.type = config["type"].text()};
  if (batches) read_batches(config, defaults.rows, stage, pace);
  if (config.has("seconds")) stage.limits.seconds = config["seconds"].number(kPositive);
  if (config.has("tolerance")) stage.limits.tolerance = config["tolerance"].number();
  if (!config.has("epochs"))
    stage.limits.steps = config.integer_or("steps", config.has("seconds") ? 1'000'000'000 : pace.steps, kCounts);
  stage.patience = config.integer_or("patience", limited ? 0 : pace.patience, kCounts);
  if (config.has("enough")) stage.enough = config["enough"].number(kFraction);
  if (defaults.rows == 0) {
    stage.resample_every =
        config.integer_or("resample_every", defaults.resample_every.value_or(pace.resample_every), kCounts);
  }
  for (const Config& name : config.has("hold") ? config["hold"].items() : std::vector<Config>{})
    stage.hold.push_back(name.text());
  stage.log_every = config.integer_or("log_every", pace.log_every, kPositiveCounts);
  stage.optimizer = method.read(config, stage.limits);
  try {
    validate(stage.optimizer);
  } catch (const InputError& error) {
    config.fail(error.what());
  }
  return stage;
}

void add_grid_stages(const Config& config, Stage stage, std::vector<Stage>& stages) {
  const std::vector<Config> grids = config["grids"].items();
  if (grids.empty()) config["grids"].fail("list the numbers of intervals, as in [5, 10, 20]");
  auto* lm = std::get_if<LevenbergMarquardtOptions>(&stage.optimizer);
  // A refined grid starts near its minimum, where damping only slows the steps.
  constexpr double kRefinedDampingFactor = 1e-4;
  const double refined_damping = lm != nullptr ? kRefinedDampingFactor * lm->damping : 0;
  for (const Config& grid : grids) {
    stage.regrid = RegridOptions{.grid = read_grid(grid), .uniformity = config.number_or("uniformity", 1, kFraction)};
    stages.push_back(stage);
    if (lm != nullptr) lm->damping = refined_damping;
  }
}

}  // namespace

const std::vector<std::string>& stopping_keys() {
  static const std::vector<std::string> kKeys{"steps", "seconds", "tolerance", "patience", "enough"};
  return kKeys;
}

std::vector<Stage> read_stages(const Config& list, const StageDefaults& defaults) {
  std::vector<Stage> stages;
  const std::vector<Config> items = list.items();
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (const std::string type = items[i]["type"].text(); std::ranges::count(edit_types(), type) > 0) {
      const Edit edit = read_edit(items[i], RandomStream(defaults.seed, "edit", i).bits());
      stages.push_back({.type = type, .limits = {.steps = 1}, .origin = i, .edit = std::make_shared<Edit>(edit)});
      continue;
    }
    Stage stage = read_stage(items[i], defaults);
    stage.origin = i;
    if (items[i].has("grids")) {
      add_grid_stages(items[i], stage, stages);
    } else {
      if (items[i].has("uniformity"))
        items[i]["uniformity"].fail("this places the knots of `grids`, and there are none");
      stages.push_back(stage);
    }
  }
  if (stages.empty()) list.fail("there must be a stage; leave the key out for the default ones");
  return stages;
}

}  // namespace ansatz::detail
