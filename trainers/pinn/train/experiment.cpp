#include <ansatz/trainers/pinn/train/experiment.h>

#include <ansatz/core/ranks.h>
#include <ansatz/core/text.h>
#include <ansatz/trainers/pinn/evaluate/faults.h>
#include <ansatz/trainers/pinn/pose/far_field.h>
#include <ansatz/trainers/pinn/pose/spline_calls.h>
#include <ansatz/trainers/problem/memory_estimate.h>
#include <ansatz/trainers/problem/read_stages.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Enough to find a formula that is not finite on a small part of the domain, before any training.
constexpr std::int64_t kPointsToTry = 4096;

double point_memory(const PinnExperiment& experiment, const Ansatz& ansatz) {
  // Training, validation and candidate points, each with its coordinates and a few stored values for each residual.
  constexpr double kCopies = 10;
  const auto numbers = static_cast<double>(ansatz.coordinates().size() + 4 * experiment.terms[0].residuals.size() + 4);
  const auto on_faces = experiment.sampling.condition_points.value_or(0) * std::ssize(experiment.terms);
  return kCopies * numbers * sizeof(double) * static_cast<double>(experiment.sampling.max_points + on_faces);
}

// Points must suffice for the finest grid that any stage asks for.
std::int64_t largest_size(const Config& document, const Ansatz& ansatz) {
  std::int64_t largest = 0;
  for (std::size_t first = 0; first < ansatz.networks().size(); first += ansatz.own_networks())
    largest = std::max(largest, ansatz.offset(first + ansatz.own_networks()) - ansatz.offset(first));
  for (std::size_t network = 0; network < ansatz.own_networks(); ++network)
    largest -= ansatz.table(network) != nullptr ? ansatz.networks()[network].parameters() : 0;
  largest += std::ssize(ansatz.learned());
  for (const Config& stage : document.has("stages") ? document["stages"].items() : std::vector<Config>{}) {
    for (const Config& grid :
         stage.is_object() && stage.has("grids") ? stage["grids"].items() : std::vector<Config>{}) {
      std::int64_t size = 0;
      for (const NetworkSpec& network : ansatz.networks())
        size += network.on_grid({std::ranges::max(read_grid(grid))}).parameters();
      largest = std::max(largest, size);
    }
  }
  return largest;
}

void require_holdable(const Config& hold, const Ansatz& ansatz) {
  std::vector<std::string> names;
  names.reserve(ansatz.own_networks() + ansatz.learned().size());
  for (std::size_t k = 0; k < ansatz.own_networks(); ++k) names.push_back(ansatz.networks()[k].name);
  for (const Parameter& parameter : ansatz.learned()) names.push_back(parameter.name);
  std::vector<std::string> free = names;
  for (const Config& item : hold.items()) {
    if (std::ranges::count(names, item.text()) == 0)
      item.fail("only a network or a learned parameter can be held; here those are " + quote_list(names, "and"));
    std::erase(free, item.text());
  }
  if (free.empty()) hold.fail("this leaves nothing to train");
}

bool has_own_training(const Config& document) {
  const auto has_network = [](const auto& field) { return field.second.is_object() && field.second.has("network"); };
  return document.has("stages") || document.has("networks") ||
         (document["fields"].is_object() && std::ranges::any_of(document["fields"].members(), has_network));
}

// The default stages and networks are written into the document too, so these two keys tell its copy from a file that
// has its own. Such a file gets neither, and stays as earlier versions resolved it.
void read_method(const Config& document, PinnExperiment& experiment) {
  if (document.has("find") || !has_own_training(document))
    experiment.finds_with_splines = document.choice_or<bool>("find", true, {{"splines", true}, {"networks", false}});
  if (!document.has("accuracy") && !document.has("find")) return;
  const Config accuracy = document.member_or("accuracy", R"("auto")");
  experiment.accuracy = accuracy.is_text() ? accuracy.choice<double>({{"auto", 0}}) : accuracy.number({1e-16, 1});
}

}  // namespace

PinnExperiment with_networks_of(const PinnExperiment& experiment, const Config& document,
                                std::span<const double> coefficients, std::span<const double> parameters) {
  const auto ansatz = std::make_shared<Ansatz>(document, experiment.seed);
  ansatz->describe_fields_as(experiment.model->ansatz());
  PinnExperiment other{.seed = experiment.seed,
                       .model = std::make_unique<PinnModel>(ansatz),
                       .terms = read_terms(document, *ansatz),
                       .sampling = experiment.sampling,
                       .accuracy = experiment.accuracy};
  if (document.has("stability")) other.stability = read_stability(document["stability"], *ansatz);
  std::vector<double> x = other.model->point();
  std::ranges::copy(coefficients, x.begin());
  std::ranges::copy(parameters, x.end() - std::ssize(parameters));
  other.model->move_to(x);
  return other;
}

PinnExperiment read_pinn(const Config& document) {
  document.allow({"task",   "title",     "domain",   "periodic",      "parameters", "define",  "networks",
                  "fields", "equations", "energy",   "conditions",    "smoothness", "exact",   "sampling",
                  "stages", "seed",      "device",   "deterministic", "precision",  "backend", "nonlocal_resolution",
                  "start",  "stability", "accuracy", "find",          "region"});
  PinnExperiment experiment;
  experiment.seed = document.integer_or("seed", 0, {0, 0x1p53});
  read_method(document, experiment);
  if (document.has("start")) experiment.start.emplace(document);
  auto ansatz = std::make_shared<Ansatz>(document, experiment.seed);
  experiment.terms = read_terms(document, *ansatz);
  if (experiment.finds_with_splines && add_implied_growth(document, experiment.terms, *ansatz)) {
    ansatz = std::make_shared<Ansatz>(document, experiment.seed);
    experiment.terms = read_terms(document, *ansatz);
  }
  if (experiment.start) experiment.start->require_compatible(*ansatz);
  if (document.has("stability")) experiment.stability = read_stability(document["stability"], *ansatz);
  if (has_line_integrals(experiment.terms)) {
    experiment.untrainable = "among several coordinates, only splines take integrals";
    if (!experiment.finds_with_splines) document.fail(experiment.untrainable + R"(; set "find": "splines")");
  }
  require_suitable_networks(experiment.terms, *ansatz);

  experiment.compute = read_compute(document);
  const ProblemSize size{.dimensions = static_cast<int>(ansatz->coordinates().size()),
                         .parameters = largest_size(document, *ansatz),
                         .residuals = static_cast<int>(experiment.terms[0].residuals.size()),
                         .energy = has_energy(experiment.terms),
                         .sparse = ansatz->has_only_splines() && experiment.compute.fused &&
                                   !has_energy(experiment.terms) && !has_nonlocal_terms(experiment.terms)};
  std::vector<Expr> values;
  for (const Term& term : experiment.terms)
    std::ranges::transform(term.residuals, std::back_inserter(values), &Residual::value);
  experiment.sampling =
      read_sampling(document.member_or("sampling", "{}"), *ansatz, size, spline_strata(values, *ansatz));
  const Config stages = document.member_or("stages", default_stages(size));
  experiment.stages =
      read_stages(stages, {.resample_every = experiment.sampling.resample_every, .seed = experiment.seed});
  for (const Config& stage : stages.items()) {
    if (size.energy && stage["type"].text() == "lm") {
      stage["type"].fail("`lm` minimises a sum of squares, which an energy is not; choose `ssbroyden`");
    }
    if (size.energy && stage["type"].text() == "correct")
      stage["type"].fail("a correction is scaled to the residual of equations, which an energy lacks");
    if (stage.has("hold")) require_holdable(stage["hold"], *ansatz);
  }
  experiment.memory = kProgramMemory + point_memory(experiment, *ansatz);
  require_memory(experiment.memory, document["sampling"], fmt::format("{} points", experiment.sampling.max_points),
                 "ask for fewer points");
  std::vector<NetworkSpec> trained;
  for (int tag = 0; const NetworkSpec& network : ansatz->networks()) {
    if (ansatz->is_trained(tag++)) trained.push_back(network);
  }
  experiment.memory +=
      stage_memory(stages, experiment.stages, trained, experiment.memory,
                   size.sparse && job_place().ranks == 1 ? size.residuals * experiment.sampling.max_points : 0);

  experiment.model = std::make_unique<PinnModel>(ansatz);
  const std::vector<double> x = experiment.model->point();
  RandomStream random(experiment.seed, "trial");
  require_parity(experiment.terms, *experiment.model, x);
  for (const Term& term : experiment.terms) {
    try {
      require_finite(term, draw_points(term, experiment.sampling, kPointsToTry, random).columns, *experiment.model, x);
    } catch (const WeightsFault& fault) {
      // Splines choose a start at which the formulas are finite.
      if (!experiment.finds_with_splines) throw;
      experiment.untrainable = fault.what();
    }
  }
  require_periodic(*experiment.model, x);
  return experiment;
}

}  // namespace ansatz::detail
