#include <ansatz/trainers/pinn/experiment.h>

#include <ansatz/core/memory.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/faults.h>

#include <fmt/core.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

constexpr std::int64_t kPointsToTry = 4096;

double point_memory(const PinnExperiment& experiment, const Ansatz& ansatz) {
  // Training, validation and candidate points, each with its coordinates and a few stored values for each residual.
  constexpr double kCopies = 10;
  const auto numbers = static_cast<double>(ansatz.coordinates().size() + 4 * experiment.terms[0].residuals.size() + 4);
  const auto on_faces = experiment.sampling.condition_points.value_or(0) * std::ssize(experiment.terms);
  return kCopies * numbers * sizeof(double) * static_cast<double>(experiment.sampling.max_points + on_faces);
}

double estimate_memory(const Setting& document, const PinnExperiment& experiment, const Ansatz& ansatz) {
  constexpr double kProgramBytes = 150e6;
  constexpr double kJacobianRows = 2048;
  const auto require_room = [](double bytes, const Setting& place, const std::string& what, const char* advice) {
    if (bytes <= usable_memory()) return;
    place.fail(fmt::format("{} would need about {} of memory, and there are {}; {}", what, format_bytes(bytes),
                           format_bytes(usable_memory()), advice));
  };
  const double base = kProgramBytes + point_memory(experiment, ansatz);
  require_room(base, document["sampling"], fmt::format("{} points", experiment.sampling.max_points),
               "ask for fewer points");
  double most = base;
  for (std::size_t i = 0; i < experiment.stages.size(); ++i) {
    const OptimizerOptions& options = experiment.stages[i].optimizer;
    const double vectors = std::holds_alternative<LevenbergMarquardtOptions>(options) ? kJacobianRows : 32;
    const double bytes =
        base + optimizer_memory(options, ansatz.size()) + vectors * sizeof(double) * static_cast<double>(ansatz.size());
    require_room(bytes, document["stages"].items()[i],
                 fmt::format("{} with {} parameters", quote(experiment.stages[i].type), ansatz.size()),
                 "choose smaller networks, or `lbfgs` or `adam`");
    most = std::max(most, bytes);
  }
  return most;
}

}  // namespace

PinnExperiment read_pinn(const Setting& document) {
  document.allow({"task", "title", "domain", "periodic", "parameters", "define", "networks", "fields", "equations",
                  "energy", "conditions", "smoothness", "sampling", "stages", "seed", "device", "precision",
                  "backend"});
  PinnExperiment experiment;
  experiment.seed = document.integer_or("seed", 0, {0, 0x1p53});
  const auto ansatz = std::make_shared<Ansatz>(document, experiment.seed);
  experiment.terms = read_terms(document, *ansatz);
  require_suitable_networks(experiment.terms, *ansatz);

  const ProblemSize size{.dimensions = static_cast<int>(ansatz->coordinates().size()),
                         .parameters = ansatz->size(),
                         .residuals = static_cast<int>(experiment.terms[0].residuals.size()),
                         .energy = has_energy(experiment.terms)};
  experiment.sampling = read_sampling(document.member_or("sampling", "{}"), *ansatz, size);
  const Setting stages = document.member_or("stages", default_stages(size));
  experiment.stages = read_stages(stages, experiment.sampling.resample_every);
  for (const Setting& stage : stages.items()) {
    if (size.energy && stage["type"].text() == "lm") {
      stage["type"].fail("`lm` minimises a sum of squares, which an energy is not; choose `ssbroyden`");
    }
  }
  experiment.memory = estimate_memory(document, experiment, *ansatz);
  experiment.compute = read_compute(document);

  experiment.model = std::make_unique<PinnModel>(ansatz);
  const std::vector<double> x = experiment.model->initial_point();
  RandomStream random(experiment.seed, "trial");
  for (const Term& term : experiment.terms) {
    require_finite(term, draw_points(term, experiment.sampling, kPointsToTry, random).columns, *experiment.model, x);
  }
  require_periodic(*experiment.model, x);
  return experiment;
}

}  // namespace ansatz::detail
