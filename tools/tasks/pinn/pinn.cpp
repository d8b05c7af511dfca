#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/text.h>
#include <ansatz/tools/tasks/common/profile_report.h>
#include <ansatz/tools/tasks/common/spline_report.h>
#include <ansatz/tools/tasks/common/training_report.h>
#include <ansatz/tools/tasks/pinn/pinn_figures.h>
#include <ansatz/trainers/pinn/find/answer.h>
#include <ansatz/trainers/pinn/judge/assessment.h>
#include <ansatz/trainers/pinn/judge/closed_form.h>
#include <ansatz/trainers/pinn/judge/error_checks.h>
#include <ansatz/trainers/pinn/judge/exact.h>
#include <ansatz/trainers/pinn/judge/stability.h>

#include <fmt/format.h>
#include <cmath>

namespace ansatz::detail {
namespace {

// A standard error is shown to two digits, in the place of a numerical error that leaves it those.
constexpr double kNoisePerError = 10;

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

void report_estimate(const ErrorEstimate& estimate, std::optional<double> accuracy, Outcome& outcome) {
  for (const ErrorEstimate::Entry& entry : estimate.entries)
    outcome.summary["metrics"]["error_estimate"][entry.name] = entry.error;
  for (std::size_t k = estimate.entries.size() - estimate.standard_errors.size();
       const double error : estimate.standard_errors)
    outcome.summary["metrics"]["standard_error"][estimate.entries[k++].name] = error;
  if (!estimate.entries.empty()) return;
  const std::string note = estimate.obstacle + ", so the checks rest on the residuals";
  outcome.summary["no_error_estimate"] = note;
  outcome.report.answer.push_back({"estimated error", "none: " + note});
  if (accuracy.value_or(0) > 0 && outcome.status != Status::kInterrupted)
    outcome.report.warnings.push_back("it is not known whether `accuracy` is met: " + estimate.obstacle);
}

std::vector<Property> model_properties(const PinnExperiment& experiment) {
  const Ansatz& ansatz = experiment.model->ansatz();
  std::vector<Property> properties;
  for (const Field& field : ansatz.fields()) properties.push_back({field.name, field.formula.text});
  for (const NetworkSpec& network : ansatz.networks()) {
    if (network.spline() != nullptr) properties.push_back({network.name, network.summary()});
  }
  for (const Term& term : experiment.terms) {
    for (const Residual& r : term.residuals) {
      if (!r.derived && !r.weight.is(1)) properties.push_back({"weight of " + r.name, to_text(r.weight)});
    }
  }
  properties.push_back({"trained numbers", std::to_string(ansatz.size())});
  return properties;
}

std::vector<Property> answer_properties(const PinnModel& model, const PinnAnswer& answer,
                                        const Assessment& assessment) {
  const Ansatz& ansatz = model.ansatz();
  const TrainingSummary& training = answer.result.training;
  const std::vector<ErrorEstimate::Entry>& entries = answer.estimate.entries;
  std::vector<Property> properties;
  for (std::size_t k = 0; const double value : ansatz.learned_values(training.best)) {
    const double error = entries.empty() ? 0 : entries[ansatz.fields().size() + k].error;
    const double noise = answer.estimate.standard_errors.empty() ? 0 : answer.estimate.standard_errors[k];
    std::string text =
        supported_digits(value, error) + (std::isnan(error) ? " (not determined)" : fmt::format(" (± {:.0e})", error));
    if (noise > kNoisePerError * error)
      text = supported_digits(value, noise / kNoisePerError) + fmt::format(" (standard error {:.2g})", noise);
    properties.push_back({ansatz.learned()[k++].name, entries.empty() ? fmt::format("{:.12g}", value) : text});
  }
  std::ranges::copy(sample_values(model, training.best, answer.estimate), std::back_inserter(properties));
  for (std::size_t k = 0; k < ansatz.fields().size() && !entries.empty(); ++k) {
    properties.push_back(
        {"estimated error of " + entries[k].name,
         std::isnan(entries[k].error) ? "not determined" : fmt::format("{:.0e} of its size", entries[k].error)});
  }
  if (const std::optional<double>& energy = assessment.energy) {
    properties.push_back({"energy", entries.empty()
                                        ? fmt::format("{:.12g}", *energy)
                                        : supported_digits(*energy, std::abs(*energy) * answer.estimate.largest())});
  }
  if (!assessment.energy && !answer.splines) properties.push_back({"loss", fmt::format("{:.2e}", training.loss)});
  return properties;
}

class PinnTask : public Task {
 public:
  explicit PinnTask(const Config& document)
      : document_(document), experiment_(read_pinn(document)), ansatz_(experiment_.model->ansatz()) {
    read_exact(document, experiment_);
  }

  [[nodiscard]] std::vector<Property> describe() const override {
    std::vector<Property> properties = model_properties(experiment_);
    if (experiment_.accuracy) {
      properties.push_back({"method", experiment_.finds_with_splines
                                          ? "splines; the networks are trained only if those get few digits"
                                          : "the networks, and then splines"});
    }
    properties.push_back({"back end", experiment_.compute.description()});
    properties.push_back({"memory", "at most about " + format_bytes(experiment_.memory) +
                                        (experiment_.accuracy ? " for the networks" : "")});
    return properties;
  }

  void assist(const RunContext& context) override {
    TrainingControl control = training_control(context);
    control.resume = control.resume && holds_training(control.checkpoint);
    solve(experiment_, control);
  }

  Outcome run(RunContext& context) override {
    PinnAnswer answer =
        find_answer(experiment_, document_, training_control(context), [&](const TrainingControl& control) {
          std::optional<PinnResult> solved;
          context.together([&] { solved.emplace(solve(experiment_, control)); });
          context.keep_model(experiment_.model->store(solved->training.best));
          return std::move(*solved);
        });
    const PinnExperiment& answered = answer.splines ? *answer.splines : experiment_;
    const PinnModel& model = *answered.model;
    TrainingSummary& training = answer.result.training;
    const std::vector<double>& x = training.best;
    if (answer.splines) context.keep_model(model.store(x));
    const Assessment assessment = assess(answered, answer.result, answer.estimate);
    if (answer.splines) training.loss = training.fresh_loss = assessment.loss;
    const std::vector<ExactField> exact = read_exact(document_, answered);

    Outcome outcome;
    Json& summary = outcome.summary;
    summary["parameters"] = Json::object();
    for (const auto& [name, value] : model.ansatz().parameter_values(x)) summary["parameters"][name] = value;
    summary["metrics"] = metrics_of(training, assessment);
    for (const Field& field : model.ansatz().fields()) summary["formulas"][field.name] = field.formula.text;

    outcome.report = {.answer = answer_properties(model, answer, assessment),
                      .checks = assessment.checks,
                      .figures = pinn_figures(answered, exact, answer)};
    if (training.interrupted()) outcome.status = Status::kInterrupted;
    report_estimate(answer.estimate, experiment_.accuracy, outcome);
    for (const ExactField& field : exact) report_error(measure_error(field, answered, x), outcome);
    if (!assessment.residuals.empty()) outcome.report.details.push_back(residual_section(assessment));
    report_far_field(model, x, outcome);
    if (answered.stability && !training.interrupted())
      report_spectrum(linear_spectrum(*answered.stability, model, x), outcome);
    if (!answer.splines) report_formulas(answer.result, outcome);
    report_training(training, answer.stages, experiment_.compute, context, outcome);
    if (answer.splines) {
      summary["splines"] = {{"device", "cpu"}, {"ranks", 1}};
      outcome.needs_no_ranks = true;
    }
    outcome.report.details.push_back(
        {.title = "Model", .properties = answer.splines ? model_properties(answered) : describe()});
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

  Config document_;
  PinnExperiment experiment_;
  Ansatz& ansatz_;
};

}  // namespace

std::unique_ptr<Task> make_pinn_task(const Config& document) { return std::make_unique<PinnTask>(document); }

}  // namespace ansatz::detail
