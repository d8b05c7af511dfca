#include <ansatz/tools/tasks/common/task.h>

#include <ansatz/core/text.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/common/training_report.h>
#include <ansatz/tools/tasks/operator/operator_data.h>
#include <ansatz/trainers/operator/assessment.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// Coordinates run backwards through the picture's axes: 0 is the last.
std::pair<std::string, Interval> axis_of(const OperatorModel& model, std::size_t from_last) {
  if (model.formulas() == nullptr) return {from_last == 0 ? "x" : "y", {}};
  const Coordinate& axis = *(model.formulas()->coordinates().end() - 1 - static_cast<std::ptrdiff_t>(from_last));
  return {axis.name, axis.interval};
}

void add_pictures(const OperatorModel& model, const OperatorPicture& picture, std::vector<Figure>& figures) {
  const std::string caption = "The first channel of one sample, on which the operator was not trained if there is one.";
  std::vector<double> error(picture.target.size());
  std::ranges::transform(picture.target, picture.prediction, error.begin(), [](double t, double p) { return p - t; });
  const bool has_input = model.formulas() == nullptr || !model.formulas()->functions().empty();
  const auto [x_name, x_range] = axis_of(model, 0);
  for (const auto& [name, values] : {std::pair<std::string, std::vector<double>>{"input", picture.input},
                                     {"prediction", picture.prediction},
                                     {"error", error}}) {
    if (values.empty() || (name == "input" && !has_input)) continue;
    if (picture.grid.size() == 2) {
      const auto [y_name, y_range] = axis_of(model, 1);
      figures.push_back({name, caption,
                         to_svg(HeatMap{name,
                                        {x_name},
                                        {y_name},
                                        {x_range.low, x_range.high},
                                        {y_range.low, y_range.high},
                                        static_cast<int>(picture.grid[1]),
                                        static_cast<int>(picture.grid[0]),
                                        values})});
      continue;
    }
    std::vector<double> x(values.size());
    const auto intervals = static_cast<double>(x.size() - (model.spec().continuations[0].is_periodic() ? 0 : 1));
    for (std::size_t k = 0; k < x.size(); ++k) x[k] = x_range.evenly(static_cast<double>(k) / intervals);
    LinePlot plot{name, {x_name}, {name}, {{"", x, values}}};
    if (name == "prediction" && !error.empty()) plot.series.push_back({"target", x, picture.target, Style::kDashed});
    figures.push_back({name, caption, to_svg(plot)});
  }
}

void report_errors(const std::vector<OperatorErrors>& errors, Outcome& outcome) {
  Series by_scale{.style = Style::kJoinedPoints};
  for (const OperatorErrors& set : errors) {
    Json& metrics = outcome.summary["metrics"];
    (set.is_test && set.name != "test" ? metrics["test"] : metrics)[set.name] = {{"l2", set.l2}, {"h1", set.h1}};
    outcome.report.answer.push_back({set.name, fmt::format("relative error: L2 {:.3g}, H1 {:.3g}", set.l2, set.h1)});
    if (!set.is_test) continue;
    const auto place = std::ranges::upper_bound(by_scale.x, set.scale) - by_scale.x.begin();
    by_scale.x.insert(by_scale.x.begin() + place, set.scale);
    by_scale.y.insert(by_scale.y.begin() + place, set.l2);
  }
  if (errors.size() == 1) outcome.report.warnings.emplace_back("there are no test data, so nothing checks the result");
  if (errors.size() > 1) {
    const double worst = std::ranges::max(errors, {}, &OperatorErrors::l2).l2;
    outcome.report.checks.push_back(
        {"better than zero", fmt::format("the largest relative L2 error is {:.3g}", worst), worst < 1});
  }
  if (by_scale.x.empty() || by_scale.x.front() == by_scale.x.back()) return;
  const LinePlot plot{"Error by scale", {"scale", Scale::kLog}, {"relative L2 error", Scale::kLog}, {by_scale}};
  outcome.report.figures.push_back({"scales", "On the test sets.", to_svg(plot)});
}

void report_residuals(const OperatorModel& model, const OperatorAssessment& assessment, Outcome& outcome) {
  for (const OperatorResidual& r : assessment.residuals) {
    outcome.summary["metrics"]["residuals"][r.name] = {{"mean_square", r.on_grid}, {"between_points", r.between}};
    outcome.report.answer.push_back({r.name, fmt::format("mean squared residual {:.2e}", r.on_grid)});
  }
  std::ranges::copy(assessment.checks, std::back_inserter(outcome.report.checks));
  if (assessment.members.empty()) return;
  const std::string& name = model.formulas()->ranged()[0].name;
  outcome.summary["metrics"]["family"] = {{"values", assessment.members}, {"mean_square", assessment.member_residuals}};
  const LinePlot plot{"Residual across the family",
                      {name},
                      {"mean squared residual", Scale::kLog},
                      {{"", assessment.members, assessment.member_residuals, Style::kJoinedPoints}}};
  outcome.report.figures.push_back({"family", "Of the equations, on the grid.", to_svg(plot)});
}

class OperatorTask : public Task {
 public:
  explicit OperatorTask(const Config& document) : experiment_(read_operator(document, generate_samples)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    const OperatorSpec& spec = experiment_.model.spec();
    return {{"model", fmt::format("{}; {} parameters", spec.summary(), spec.parameters())},
            {"training grid", fmt::format("{}", fmt::join(spec.shape.grid, " x "))},
            {"channels", fmt::format("{} in, {} out", spec.shape.inputs, spec.shape.outputs)},
            {"back end", experiment_.compute.description()},
            {"memory", "about " + format_bytes(experiment_.memory)}};
  }

  void assist(const RunContext& context) override { solve(experiment_, training_control(context)); }

  Outcome run(RunContext& context) override {
    const OperatorModel& model = experiment_.model;
    TrainingSummary training;
    context.together([&] { training = solve(experiment_, training_control(context)); });
    context.keep_model(model.store());
    const OperatorAssessment assessment = assess(experiment_);

    Outcome outcome;
    outcome.summary = {
        {"parameters", Json::object()},
        {"metrics",
         {{"loss", training.loss}, {"fresh_loss", training.fresh_loss}, {"parameters", training.best.size()}}},
        {"formulas", Json::object()}};
    outcome.report.answer.push_back(describe()[0]);
    add_pictures(model, assessment.picture, outcome.report.figures);
    report_errors(assessment.errors, outcome);
    if (!assessment.residuals.empty()) report_residuals(model, assessment, outcome);
    if (!training.interrupted()) {
      const double error = assessment.errors.empty() ? std::sqrt(training.loss) : assessment.errors[0].l2;
      for (const auto& [name, formula] : kano_formulas(experiment_, error)) {
        outcome.summary["formulas"][name] = formula;
        outcome.report.answer.push_back({name, formula});
      }
    }
    report_training(training, experiment_.stages, experiment_.compute, context, outcome);
    outcome.report.details.push_back({.title = "Model", .properties = describe()});
    return outcome;
  }

 private:
  OperatorExperiment experiment_;
};

}  // namespace

std::unique_ptr<Task> make_operator_task(const Config& document) { return std::make_unique<OperatorTask>(document); }

}  // namespace ansatz::detail
