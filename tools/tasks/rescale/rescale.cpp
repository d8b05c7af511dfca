#include <ansatz/tools/tasks/rescale/rescale_experiment.h>

#include <ansatz/core/error.h>
#include <ansatz/core/json/blame.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/data/grid_file.h>
#include <ansatz/solvers/rescale/driver.h>
#include <ansatz/tools/tasks/common/formula_reader.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ansatz::detail {
namespace {

// Multiples of `resolution`. Every run needs the coarser one and 1, for its error. The finer ones serve data that those
// do not resolve, where the equation admits them.
constexpr double kCoarser = 0.8;
constexpr std::array kResolutions{1.0, 1.5, 2.25};
// The coarser run's tolerance is so many times looser, so that the difference shows the error in time too.
constexpr double kLooser = 3;
constexpr double kLoosestTolerance = 1e-2;
// Nearer to 2/3, the Hou-Li profile's exponent at pi grows without bound, and a run is not compared with it.
constexpr double kLeastComparedAdvection = 0.67;
// So near the origin, u(x)/x is the slope to rounding.
constexpr double kNearOrigin = 1e-8;

std::unique_ptr<rescale::Equation> sound_equation(const RescaleExperiment& experiment, double resolution) {
  std::unique_ptr<rescale::Equation> equation = experiment.equation(resolution);
  require_sound_start(*equation);
  return equation;
}

// Null where the grid would be too large, or would reach beyond the data.
std::unique_ptr<rescale::Equation> equation_if_sound(const RescaleExperiment& experiment, double resolution) {
  try {
    return sound_equation(experiment, resolution);
  } catch (const InputError&) {
    return nullptr;
  }
}

void read_semilinear(const Config& document, double resolution, RescaleExperiment& experiment) {
  const Config equation = document["equation"];
  rescale::Semilinear model{.complex = equation["type"].text() != "heat",
                            .coordinates = {},
                            .splines = experiment.options.method == rescale::Method::kExplicit};
  std::vector<std::string> keys{"type", "power", "coordinates", "dimension"};
  if (model.complex) keys.insert(keys.end(), {"beta", "delta", "gamma"});
  equation.allow(keys);
  const Config names = equation.member_or("coordinates", equation.has("dimension") ? R"(["r"])" : R"(["x"])");
  for (const Config& name : names.items()) model.coordinates.push_back(name.text());
  const auto count = static_cast<int>(model.coordinates.size());
  if (count < 1 || count > 2) names.fail("there must be one or two; for more, give one radius and a `dimension`");
  model.dimension = static_cast<int>(equation.integer_or("dimension", count, {1.0 * count, count == 1 ? 100.0 : 2.0}));

  FormulaReader reader(document, model.coordinates);
  model.power = reader.number_or(equation, "power", model.complex ? 3 : 2);
  for (const auto& [key, value] : {std::pair("beta", &model.beta), {"delta", &model.delta}, {"gamma", &model.gamma}})
    *value = model.complex ? reader.number_or(equation, key, 0) : 0;
  const Config initial = document["initial"];
  if (model.complex && initial.is_object()) {
    initial.allow({"re", "im"});
    model.initial = [re = reader.function(initial.member_or("re", "0")),
                     im = reader.function(initial.member_or("im", "0"))](double x, double y) {
      return std::complex(re(x, y), im(x, y));
    };
  } else {
    model.initial = reader.function(initial);
  }
  experiment.parameters = reader.parameters();
  experiment.semilinear = model;
  experiment.equation = [=](double factor) mutable {
    model.resolution = factor * resolution;
    return make_equation(model);
  };
}

void read_hou_li(const Config& document, double resolution, RescaleExperiment& experiment) {
  const Config equation = document["equation"];
  equation.allow({"type", "advection", "viscosity"});
  if (experiment.options.method == rescale::Method::kExplicit)
    document["method"].fail("the splines are for `heat` and `ginzburg_landau`");
  document["initial"].allow({"u", "omega"});
  FormulaReader reader(document, {"x"});
  const auto data = [&](const char* name) {
    return [f = reader.function(document["initial"][name])](double x) { return f(x, 0); };
  };
  rescale::HouLi model{data("u"), data("omega"), reader.number(equation["advection"]),
                       reader.number_or(equation, "viscosity", 0)};
  experiment.parameters = reader.parameters();
  experiment.equation = [=](double factor) mutable {
    model.resolution = factor * resolution;
    return make_equation(model);
  };
  if (model.advection > kLeastComparedAdvection && model.advection < 1)
    experiment.steady_rate =
        rescale::hou_li_profile(model.advection).numbers[0].second * std::abs(model.u(kNearOrigin) / kNearOrigin);
}

RescaleExperiment read_rescale(const Config& document) {
  document.allow({"task", "title", "equation", "parameters", "define", "initial", "tau", "method", "tolerance",
                  "resolution", "accuracy", "steps"});
  using rescale::Method;
  const auto read = document["equation"]["type"].choice<void (*)(const Config&, double, RescaleExperiment&)>(
      {{"heat", read_semilinear},
       {"ginzburg_landau", read_semilinear},
       {"hou_li", read_hou_li},
       {"keller_segel", nullptr}});
  if (read == nullptr)
    document["initial"].fail(
        "the Keller-Segel profile is unstable, so no data reach it; leave this key out for the profile");
  RescaleExperiment experiment;
  rescale::Options& options = experiment.options;
  options.method = document.choice_or<Method>("method", Method::kImplicit,
                                              {{"spectral", Method::kImplicit}, {"spline", Method::kExplicit}});
  const bool is_explicit = options.method == Method::kExplicit;
  const bool planar = document["equation"].has("coordinates") && document["equation"]["coordinates"].items().size() > 1;
  options.tau = document.number_or("tau", read == read_hou_li ? 100 : 1000, {1e-6, 1e9});
  options.tolerance = document.number_or("tolerance", planar ? 1e-8 : 1e-9, {1e-14, kLoosestTolerance});
  options.most_steps = document.integer_or("steps", is_explicit ? 10'000'000'000 : options.most_steps, {1, 1e15});
  experiment.accuracy = document.number_or("accuracy", is_explicit ? 1e-2 : (planar ? 1e-4 : 1e-6), kPositive);
  read(document, document.number_or("resolution", 1, {0.07, 8}), experiment);
  blaming(document, [&] { sound_equation(experiment, 1); });
  try {
    sound_equation(experiment, kCoarser);
  } catch (const InputError& error) {
    document["resolution"].fail(fmt::format("the run also needs {} times this, but {}", kCoarser, error.what()));
  }
  return experiment;
}

class RescaleTask : public Task {
 public:
  explicit RescaleTask(const Config& document) : experiment_(read_rescale(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    return {{"unknowns", std::to_string(experiment_.equation(1)->start().values.size())}};
  }

  Outcome run(RunContext& context) override {
    RescaleResult result;
    result.equation = experiment_.equation(kCoarser);
    result.fine = follow(*result.equation, kCoarser, context);
    const bool refines = experiment_.options.method == rescale::Method::kImplicit &&
                         (!experiment_.semilinear || experiment_.semilinear->coordinates.size() == 1);
    for (const double resolution : kResolutions) {
      if (result.fine.status == rescale::Summary::Status::kCancelled) break;
      std::unique_ptr<rescale::Equation> finer = equation_if_sound(experiment_, resolution);
      if (!finer) break;
      result.equation = std::move(finer);
      result.coarse = std::exchange(result.fine, follow(*result.equation, resolution, context));
      if (!refines || result.fine.status == rescale::Summary::Status::kObstacle ||
          disagreement(experiment_, result) <= experiment_.accuracy)
        break;
    }
    result.profile = result.equation->profile(result.fine.history.back().values);
    context.keep_model(store_grid(result.profile));
    return report_rescaling(experiment_, result, context);
  }

 private:
  [[nodiscard]] rescale::Summary follow(const rescale::Equation& equation, double resolution,
                                        const RunContext& context) const {
    rescale::Options options = experiment_.options;
    const std::string activity = fmt::format("resolution {:g}", resolution);
    const Stopwatch stopwatch;
    std::int64_t step = 0;
    options.on_step = [&](double tau) {
      return context.on_progress({.activity = activity,
                                  .step = ++step,
                                  .fraction = std::log1p(tau) / std::log1p(options.tau),
                                  .seconds = stopwatch.seconds()});
    };
    if (resolution < 1) options.tolerance = std::min(kLooser * options.tolerance, kLoosestTolerance);
    return rescale::run(equation, options);
  }

  RescaleExperiment experiment_;
};

}  // namespace

std::unique_ptr<Task> make_rescale_task(const Config& document) {
  return document.has("initial") ? std::make_unique<RescaleTask>(document) : make_steady_task(document);
}

}  // namespace ansatz::detail
