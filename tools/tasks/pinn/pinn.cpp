#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/text.h>
#include <ansatz/tools/tasks/common/profile_report.h>
#include <ansatz/tools/tasks/common/spline_report.h>
#include <ansatz/tools/tasks/common/training_report.h>
#include <ansatz/tools/tasks/pinn/pinn_figures.h>
#include <ansatz/trainers/pinn/judge/assessment.h>
#include <ansatz/trainers/pinn/judge/closed_form.h>
#include <ansatz/trainers/pinn/judge/exact.h>
#include <ansatz/trainers/pinn/judge/stability.h>

#include <fmt/format.h>

namespace ansatz::detail {
namespace {

Json metrics_of(const TrainingSummary& training, const Assessment& assessment) {
  Json metrics{{"loss", training.loss}, {"fresh_loss", training.fresh_loss}, {"parameters", training.best.size()}};
  if (assessment.energy) metrics["energy"] = *assessment.energy;
  metrics["residuals"] = Json::object();
  for (const ResidualSummary& r : assessment.residuals) {
    metrics["residuals"][r.name] = {{"rms", r.rms}, {"max", r.max}, {"relative", r.relative}};
  }
  return metrics;
}

Section residual_section(const Assessment& assessment) {
  Section section{.title = fmt::format("Residuals on fresh points ({} in the domain)", assessment.fresh_points)};
  for (const ResidualSummary& r : assessment.residuals) {
    section.properties.push_back(
        {r.name, fmt::format("RMS {:.2e}, largest {:.2e}, relative {:.2e}", r.rms, r.max, r.relative)});
  }
  return section;
}

void report_error(const FieldError& error, Outcome& outcome) {
  outcome.summary["metrics"]["error"][error.name] = {{"l2", error.l2}, {"h1", error.h1}, {"max", error.max}};
  outcome.report.answer.push_back(
      {"error of " + error.name, fmt::format("L2 {:.2e}, H1 {:.2e}, largest {:.2e}", error.l2, error.h1, error.max)});
}

class PinnTask : public Task {
 public:
  explicit PinnTask(const Config& document)
      : experiment_(read_pinn(document)),
        ansatz_(experiment_.model->ansatz()),
        exact_(read_exact(document, experiment_)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    std::vector<Property> properties;
    for (const Field& field : ansatz_.fields()) properties.push_back({field.name, field.formula.text});
    for (const Term& term : experiment_.terms) {
      for (const Residual& r : term.residuals) {
        if (!r.derived && !r.weight.is(1)) properties.push_back({"weight of " + r.name, to_text(r.weight)});
      }
    }
    properties.push_back({"trained numbers", std::to_string(ansatz_.size())});
    properties.push_back({"back end", experiment_.compute.description()});
    properties.push_back({"memory", "at most about " + format_bytes(experiment_.memory)});
    return properties;
  }

  void assist(const RunContext& context) override { solve(experiment_, training_control(context)); }

  Outcome run(RunContext& context) override {
    std::optional<PinnResult> solved;
    context.together([&] { solved.emplace(solve(experiment_, training_control(context))); });
    const PinnResult& result = *solved;
    const std::vector<double>& x = result.training.best;
    context.keep_model(experiment_.model->store(x));
    const Assessment assessment = assess(experiment_, result);

    Outcome outcome;
    Json& summary = outcome.summary;
    summary["parameters"] = Json::object();
    for (const auto& [name, value] : ansatz_.parameter_values(x)) summary["parameters"][name] = value;
    summary["metrics"] = metrics_of(result.training, assessment);
    for (const Field& field : ansatz_.fields()) summary["formulas"][field.name] = field.formula.text;

    outcome.report = {.answer = answer(result.training, assessment),
                      .checks = assessment.checks,
                      .figures = pinn_figures(experiment_, exact_, x)};
    for (const ExactField& exact : exact_) report_error(measure_error(exact, experiment_, x), outcome);
    if (!assessment.residuals.empty()) outcome.report.details.push_back(residual_section(assessment));
    report_far_field(*experiment_.model, x, outcome);
    if (experiment_.stability && !result.training.interrupted())
      report_spectrum(linear_spectrum(*experiment_.stability, *experiment_.model, x), outcome);
    report_formulas(result, outcome);
    report_training(result.training, experiment_.stages, experiment_.compute, context, outcome);
    outcome.report.details.push_back({.title = "Model", .properties = describe()});
    return outcome;
  }

 private:
  void report_formulas(const PinnResult& result, Outcome& outcome) const {
    const std::vector<double>& x = result.training.best;
    for (std::size_t i = 0; i < result.kan_inputs.size(); ++i) {
      if (result.kan_inputs[i].empty()) continue;
      report_splines(ansatz_.networks()[i].name, *experiment_.model->plain_kan(i, x), result.kan_inputs[i],
                     experiment_.stages, outcome);
    }
    const ClosedForm closed = closed_form(experiment_, x);
    if (closed.formulas.empty()) return;
    for (std::size_t k = 0; k < closed.formulas.size(); ++k) {
      outcome.summary["formulas"][ansatz_.fields()[k].name] = closed.formulas[k];
      outcome.report.answer.push_back({ansatz_.fields()[k].name, closed.formulas[k]});
    }
    outcome.summary["metrics"]["formula_residual"] = closed.residual;
    outcome.report.answer.push_back({"its largest residual", fmt::format("{:.1e}", closed.residual)});
  }

  [[nodiscard]] std::vector<Property> answer(const TrainingSummary& training, const Assessment& assessment) const {
    std::vector<Property> properties;
    const std::vector<double> learned = ansatz_.learned_values(training.best);
    properties.reserve(learned.size());
    for (std::size_t k = 0; k < learned.size(); ++k) {
      properties.push_back({ansatz_.learned()[k].name, fmt::format("{:.12g}", learned[k])});
    }
    std::ranges::copy(sample_values(*experiment_.model, training.best), std::back_inserter(properties));
    properties.push_back(assessment.energy ? Property{"energy", fmt::format("{:.12g}", *assessment.energy)}
                                           : Property{"loss", fmt::format("{:.2e}", training.loss)});
    return properties;
  }

  PinnExperiment experiment_;
  Ansatz& ansatz_;
  std::vector<ExactField> exact_;
};

}  // namespace

std::unique_ptr<Task> make_pinn_task(const Config& document) { return std::make_unique<PinnTask>(document); }

}  // namespace ansatz::detail
