#include <ansatz/trainers/stage.h>

#include <ansatz/core/error.h>

#include <cmath>

namespace ansatz::detail {
namespace {

constexpr Range kCounts{0, 1e12};
constexpr Range kPositiveCounts{1, 1e12};
constexpr Range kFraction{0, 1};

OptimizerOptions read_adam(const Setting& setting, const StoppingRule& limits) {
  using Schedule = AdamOptions::Schedule;
  AdamOptions adam;
  adam.rate = setting.number_or("rate", adam.rate, kPositive);
  adam.beta1 = setting.number_or("beta1", adam.beta1, kFraction);
  adam.beta2 = setting.number_or("beta2", adam.beta2, kFraction);
  adam.epsilon = setting.number_or("epsilon", adam.epsilon, kPositive);
  adam.weight_decay = setting.number_or("weight_decay", adam.weight_decay, kNonNegative);
  adam.warmup = setting.integer_or("warmup", adam.warmup, kCounts);
  adam.schedule = setting.choice_or<Schedule>("schedule", adam.schedule,
                                              {{"constant", Schedule::kConstant},
                                               {"cosine", Schedule::kCosine},
                                               {"exponential", Schedule::kExponential},
                                               {"linear", Schedule::kLinear}});
  adam.horizon = std::max(limits.steps, adam.warmup + 1);
  if (adam.schedule != Schedule::kConstant) {
    adam.horizon = setting.integer_or("horizon", adam.horizon, kPositiveCounts);
    adam.final_factor = setting.number_or("final_factor", adam.final_factor, kFraction);
  }
  return adam;
}

LineSearchOptions read_line_search(const Setting& stage) {
  const Setting setting = stage.member_or("line_search", "{}");
  setting.allow({"decrease", "curvature", "evaluations"});
  LineSearchOptions search;
  search.decrease = setting.number_or("decrease", search.decrease, kFraction);
  search.curvature = setting.number_or("curvature", search.curvature, kFraction);
  search.evaluations = static_cast<int>(setting.integer_or("evaluations", search.evaluations, {1, 1000}));
  return search;
}

OptimizerOptions read_lbfgs(const Setting& setting, const StoppingRule& /*limits*/) {
  return LbfgsOptions{static_cast<int>(setting.integer_or("history", LbfgsOptions{}.history, {1, 1e5})),
                      read_line_search(setting)};
}

OptimizerOptions read_broyden(const Setting& setting, const StoppingRule& /*limits*/) {
  using enum BroydenOptions::Update;
  const std::string type = setting["type"].text();
  BroydenOptions::Update update = kBfgs;
  if (type == "ssbroyden") update = setting.integer_or("variant", 2, {1, 2}) == 1 ? kSsbroyden1 : kSsbroyden2;
  if (type == "ssbfgs") {
    update = setting.choice_or<BroydenOptions::Update>("variant", kSsbfgsAlBaali,
                                                       {{"ab", kSsbfgsAlBaali}, {"ol", kSsbfgsOrenLuenberger}});
  }
  return BroydenOptions{update, setting.boolean_or("initial_scaling", false), read_line_search(setting)};
}

OptimizerOptions read_lm(const Setting& setting, const StoppingRule& /*limits*/) {
  using Solver = LevenbergMarquardtOptions::Solver;
  LevenbergMarquardtOptions lm;
  lm.solver = setting.choice_or<Solver>(
      "solver", lm.solver, {{"auto", Solver::kAutomatic}, {"normal", Solver::kNormal}, {"qr", Solver::kQr}});
  lm.damping = setting.number_or("damping", lm.damping, kPositive);
  lm.geodesic = setting.boolean_or("geodesic", lm.geodesic);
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
  OptimizerOptions (*read)(const Setting&, const StoppingRule&);
  Pace pace;
  std::vector<std::string> keys;
};

Method read_method(const Setting& type) {
  return type.choice<Method>({
      {"adam",
       {read_adam,
        kFirstOrderPace,
        {"rate", "beta1", "beta2", "epsilon", "weight_decay", "schedule", "warmup", "horizon", "final_factor"}}},
      {"lbfgs", {read_lbfgs, kQuasiNewtonPace, {"history", "line_search"}}},
      {"bfgs", {read_broyden, kQuasiNewtonPace, {"initial_scaling", "line_search"}}},
      {"ssbfgs", {read_broyden, kQuasiNewtonPace, {"variant", "initial_scaling", "line_search"}}},
      {"ssbroyden", {read_broyden, kQuasiNewtonPace, {"variant", "initial_scaling", "line_search"}}},
      {"lm", {read_lm, kGaussNewtonPace, {"solver", "damping", "geodesic"}}},
  });
}

Stage read_stage(const Setting& setting, std::optional<std::int64_t> resample_every) {
  Method method = read_method(setting["type"]);
  method.keys.insert(method.keys.end(), {"type", "resample_every", "log_every"});
  method.keys.insert(method.keys.end(), stopping_keys().begin(), stopping_keys().end());
  setting.allow(method.keys);

  // A stage that names its own limit runs to that limit.
  const bool limited = setting.has("steps") || setting.has("seconds") || setting.has("tolerance");
  Stage stage{.type = setting["type"].text()};
  if (setting.has("seconds")) stage.limits.seconds = setting["seconds"].number(kPositive);
  if (setting.has("tolerance")) stage.limits.tolerance = setting["tolerance"].number();
  stage.limits.steps = setting.integer_or("steps", setting.has("seconds") ? 1'000'000'000 : method.pace.steps, kCounts);
  stage.patience = setting.integer_or("patience", limited ? 0 : method.pace.patience, kCounts);
  if (setting.has("enough")) stage.enough = setting["enough"].number(kFraction);
  stage.resample_every =
      setting.integer_or("resample_every", resample_every.value_or(method.pace.resample_every), kCounts);
  stage.log_every = setting.integer_or("log_every", method.pace.log_every, kPositiveCounts);
  stage.optimizer = method.read(setting, stage.limits);
  try {
    validate(stage.optimizer);
  } catch (const InputError& error) {
    setting.fail(error.what());
  }
  return stage;
}

}  // namespace

const std::vector<std::string>& stopping_keys() {
  static const std::vector<std::string> kKeys{"steps", "seconds", "tolerance", "patience", "enough"};
  return kKeys;
}

std::vector<Stage> read_stages(const Setting& list, std::optional<std::int64_t> resample_every) {
  std::vector<Stage> stages;
  for (const Setting& item : list.items()) stages.push_back(read_stage(item, resample_every));
  if (stages.empty()) list.fail("there must be a stage; leave the key out for the default ones");
  return stages;
}

}  // namespace ansatz::detail
