#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/json/parse.h>
#include <ansatz/core/random.h>
#include <ansatz/tools/tasks/common/kan_figures.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/fit/pykan.h>
#include <ansatz/trainers/loop/training.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Enough to cover each edge's range in a diagram.
constexpr std::size_t kDiagramPoints = 1000;

FitModel read_import(const Config& document) {
  document.allow({"task", "title", "pykan", "functions"});
  std::map<std::string, std::string> functions;
  for (const auto& [name, formula] : document.member_or("functions", "{}").members())
    functions[name] = formula.formula();
  return import_pykan(document["pykan"].file(), functions);
}

class ImportTask : public Task {
 public:
  explicit ImportTask(const Config& document) : model_(read_import(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    return {{"model", fmt::format("{}; {} parameters", model_.spec().summary(), model_.spec().parameters())}};
  }

  Outcome run(RunContext& context) override {
    context.keep_model(model_.store());
    const Encoding& encoding = model_.encoding();
    const PlainKan kan = model_.plain_kan().value_or(PlainKan{});
    KanNames names{.inputs = formula_names(encoding)};
    std::ranges::transform(encoding.targets(), std::back_inserter(names.outputs), &Variable::name);

    Outcome outcome;
    outcome.report = {.answer = describe(), .figures = {kan_diagram(kan, points_on_grid(), names)}};
    outcome.summary = {{"parameters", Json::object()},
                       {"metrics", {{"parameters", model_.spec().parameters()}}},
                       {"formulas", Json::object()},
                       {"model", parse_json(model_.spec().description(), "a description")},
                       {"device", "cpu"}};
    if (std::ranges::any_of(kan.edges(), [&](KanEdgeIndex edge) { return kan.edge(edge).has_spline(); }))
      return outcome;
    const std::vector<std::string> formulas = network_formulas(kan, encoding);
    for (std::size_t k = 0; k < formulas.size(); ++k) {
      outcome.summary["formulas"][names.outputs[k]] = formulas[k];
      outcome.report.answer.push_back({names.outputs[k], formulas[k]});
    }
    return outcome;
  }

 private:
  // The training data are not in the checkpoint, but the first grid covers them.
  [[nodiscard]] Columns points_on_grid() const {
    RandomStream random(0, "import");
    Columns points;
    for (const Feature& feature : model_.encoding().feature_list()) {
      const auto [low, high] = feature.trained_range();
      for (double& value : points.emplace_back(kDiagramPoints)) value = std::lerp(low, high, random.uniform());
    }
    return points;
  }

  FitModel model_;
};

}  // namespace

std::unique_ptr<Task> make_import_task(const Config& document) { return std::make_unique<ImportTask>(document); }

}  // namespace ansatz::detail
