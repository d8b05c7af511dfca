#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/json/parse.h>
#include <ansatz/core/text.h>
#include <ansatz/tools/tasks/common/spline_report.h>
#include <ansatz/tools/tasks/common/training_report.h>
#include <ansatz/tools/tasks/fit/fit_figures.h>
#include <ansatz/tools/tasks/fit/formula.h>
#include <ansatz/tools/tasks/fit/relations.h>
#include <ansatz/trainers/fit/model_formulas.h>

#include <fmt/format.h>

#include <cmath>

namespace ansatz::detail {
namespace {

double psnr(const Scores& scores) { return -20 * std::log10(scores.rmse); }

}  // namespace

Json metrics_of(const Scores& scores, const Dataset& data) {
  Json metrics{{"rows", scores.rows}};
  if (data.is_classification()) {
    metrics.update({{"accuracy", scores.accuracy}, {"cross_entropy", scores.cross_entropy}});
    return metrics;
  }
  metrics.update({{"rmse", scores.rmse}, {"r2", scores.r2}});
  if (data.image) metrics["psnr"] = psnr(scores);
  for (std::size_t k = 0; data.targets.size() > 1 && k < data.targets.size(); ++k) {
    metrics["targets"][data.targets[k].name] = {{"rmse", scores.target_rmse[k]}, {"r2", scores.target_r2[k]}};
  }
  return metrics;
}

void add_properties(std::vector<Property>& properties, const Scores& scores, const Dataset& data) {
  if (data.is_classification()) {
    properties.push_back({scores.name, fmt::format("accuracy {:.2f}%, cross-entropy {:.3g}", 100 * scores.accuracy,
                                                   scores.cross_entropy)});
  } else if (data.image) {
    properties.push_back({scores.name, fmt::format("PSNR {:.2f} dB", psnr(scores))});
  } else {
    for (std::size_t k = 0; k < data.targets.size(); ++k) {
      properties.push_back({data.targets.size() > 1 ? scores.name + " " + data.targets[k].name : scores.name,
                            fmt::format("RMSE {:.3g}, R^2 {:.6g}", scores.target_rmse[k], scores.target_r2[k])});
    }
  }
}

namespace {

class FitTask : public Task {
 public:
  explicit FitTask(const Config& document) : experiment_(read_fit(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    const Dataset& data = experiment_.data.train;
    std::vector<Property> properties{
        {"rows", std::to_string(data.rows())},
        {"inputs", quote_list(names_of(data.inputs), "and")},
        {data.is_classification() ? "classes of" : "targets", quote_list(names_of(data.targets), "and")},
        {"first model", experiment_.start ? experiment_.start->spec.summary() : "chosen by validation"},
        {"back end", experiment_.problem.compute.description()},
        {"memory", "at most about " + format_bytes(experiment_.memory)}};
    for (const std::string& warning : experiment_.data.warnings) properties.push_back({"warning", warning});
    return properties;
  }

  void assist(const RunContext& context) override { solve(experiment_, training_control(context)); }

  Outcome run(RunContext& context) override {
    std::optional<FitResult> solved;
    context.together([&] { solved.emplace(solve(experiment_, training_control(context))); });
    const FitResult& result = *solved;
    context.keep_model(result.model.store());
    const FitAssessment assessment = assess(experiment_, result);
    const NetworkSpec& spec = result.model.spec();

    Outcome outcome;
    outcome.report = {.answer = {{"model", fmt::format("{}; {} parameters", spec.summary(), spec.parameters())}},
                      .checks = assessment.checks,
                      .warnings = experiment_.data.warnings,
                      .figures = fit_figures(experiment_, result, assessment)};
    Json metrics{{"parameters", spec.parameters()}, {"loss", result.training.loss}};
    for (const Scores& scores : assessment.scores) {
      metrics[scores.name] = metrics_of(scores, experiment_.data.train);
      add_properties(outcome.report.answer, scores, experiment_.data.train);
    }
    const std::vector<double> importances = fit_importances(result.model, assessment.scores.front().sample);
    for (std::size_t j = 0; j < importances.size(); ++j)
      metrics["importance"][experiment_.encoding.inputs()[j].name] = importances[j];
    if (assessment.scaling_exponent) {
      metrics["scaling_exponent"] = *assessment.scaling_exponent;
      outcome.report.answer.push_back(
          {"scaling", fmt::format("the error falls like grid^-{:.2f}", *assessment.scaling_exponent)});
    }
    if (result.search_interrupted)
      outcome.report.warnings.emplace_back("the search for a model was cut short, and a resumed run starts it again");
    if (result.used_all_rows) {
      outcome.report.answer.push_back({"final training", "on all rows; the validation figures are from before it"});
    }
    outcome.summary = {{"parameters", Json::object()},
                       {"metrics", metrics},
                       {"formulas", Json::object()},
                       {"model", parse_json(spec.description(), "a description")},
                       {"smoothing", result.penalty.smoothing},
                       {"ridge", result.penalty.ridge}};
    report_formulas(result, outcome);
    report_training(result.training, result.stages, experiment_.problem.compute, context, outcome);
    outcome.report.details.push_back({.title = "Data", .properties = describe()});
    if (!result.attempts.empty()) outcome.report.details.push_back(search_section(result.attempts));
    return outcome;
  }

 private:
  void report_formulas(const FitResult& result, Outcome& outcome) const {
    const KanOptions* options = result.model.spec().kan();
    if (options == nullptr || (options->symbols.empty() && !has_edits(result.stages))) return;
    const PlainKan kan = *result.model.plain_kan();
    report_splines("model", kan, edit_samples(experiment_.problem.data.features, experiment_.folds[0]), result.stages,
                   outcome);
    if (options->symbols.empty()) return;
    const Encoding& encoding = experiment_.encoding;
    const bool polished = !result.model.formulas().empty();
    const std::vector<std::string> formulas = polished ? result.model.formulas() : network_formulas(kan, encoding);
    for (std::size_t k = 0; k < formulas.size(); ++k) {
      const std::string name = encoding.is_classification() ? "logit(" + encoding.targets()[0].categories[k] + ")"
                                                            : encoding.targets()[k].name;
      outcome.summary["formulas"][name] = formulas[k];
      if (polished) outcome.report.answer.push_back({name, formulas[k]});
    }
  }

  static Section search_section(const std::vector<Attempt>& attempts) {
    Section section{.title = "Models tried, with their validation loss"};
    for (const Attempt& attempt : attempts)
      section.preformatted += fmt::format("{:9.3e}  {}\n", attempt.score, attempt.description);
    return section;
  }

  FitExperiment experiment_;
};

}  // namespace

std::unique_ptr<Task> make_fit_task(const Config& document) {
  if (auto search = make_formula_task(document)) return search;
  return document.has("relations") ? make_relations_task(document) : std::make_unique<FitTask>(document);
}

}  // namespace ansatz::detail
