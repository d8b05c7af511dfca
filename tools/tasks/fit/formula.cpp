#include <ansatz/tools/tasks/fit/formula.h>

#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/common/kan_figures.h>
#include <ansatz/tools/tasks/fit/fit_figures.h>
#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/symbolic/formula/experiment.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// A formula of more nodes no longer fits on a line, and reads as a fit, not as a law.
constexpr int kLargestShortSize = 40;
// A network pays for its many parameters with errors of its own, so a true formula is seldom worse than it.
constexpr double kClearlyWorse = 1.25;
// An R^2 below this explains nothing that the mean does not.
constexpr double kLeastExplained = 0.01;
// An exact formula is drawn at this share of the first error, just below rounding, since a log axis has no zero.
constexpr double kShownForExact = 1e-17;

Check fit_check(const FoundFormula& found, double r2) {
  Check check{.name = "A short formula fits"};
  if (found.exact) {
    check.detail = fmt::format("one of size {} leaves only rounding errors", found.chosen.size);
    check.passed = true;
  } else if (!(r2 > kLeastExplained)) {
    check.detail = "no formula was found that is better than a constant";
  } else if (!found.comparison) {
    check.detail = "the search ended before it had a network to compare with";
  } else {
    const auto [formula, network] = *found.comparison;
    check.passed = formula <= kClearlyWorse * network && found.chosen.size <= kLargestShortSize;
    check.detail = fmt::format("{}the best has size {} and a held-out RMSE of {:.3g}, where a network has {:.3g}",
                               check.passed ? "" : "none was found; ", found.chosen.size, formula, network);
  }
  return check;
}

Check noise_check(const FoundFormula& found) {
  return {"Only noise is left",
          found.leaves_noise
              ? "the errors of neighbouring rows are unrelated"
              : "neighbouring rows err alike, so this is an approximation; do not use it beyond the data",
          found.leaves_noise};
}

Figure front_figure(const FoundFormula& found, const std::string& target) {
  // An error of exactly zero has no place on a logarithmic axis.
  const auto shown = [&](double error) { return std::max(error, kShownForExact * found.front.front().error); };
  Series front{.name = "front", .style = Style::kJoinedPoints};
  for (const JudgedFormula& formula : found.front) {
    front.x.push_back(formula.size);
    front.y.push_back(shown(formula.error));
  }
  LinePlot plot{.title = "Formulas for " + target,
                .x = {"size"},
                .y = {"held-out RMSE", Scale::kLog},
                .series = {front},
                .markers = {{static_cast<double>(found.chosen.size), "chosen"}}};
  if (found.comparison) {
    const double error = found.comparison->network;
    plot.series.push_back({"network", {front.x.front(), front.x.back()}, {error, error}, Style::kDashed});
  }
  return {"front_" + target, "The best formula of each size. Size is the number of names and numbers.", to_svg(plot)};
}

void report_target(const FoundFormula& found, const std::string& target, Outcome& outcome) {
  outcome.summary["formulas"][target] = found.chosen.text;
  Json search{{"size", found.chosen.size}, {"exact", found.exact}, {"structure", found.structure}};
  if (found.comparison) search["network_rmse"] = found.comparison->network;
  Section section{.title = "Formulas for " + target, .header = {"size", "held-out RMSE", "formula", ""}};
  for (const JudgedFormula& formula : found.front) {
    search["front"].push_back({{"size", formula.size}, {"rmse", formula.error}, {"formula", formula.text}});
    section.rows.push_back({.cells = {std::to_string(formula.size), fmt::format("{:.3g}", formula.error), formula.text,
                                      formula.text == found.chosen.text ? "chosen" : ""}});
  }
  if (!found.structure.empty())
    section.properties = {{"structure", fmt::format("{}", fmt::join(found.structure, "; "))}};
  outcome.summary["search"][target] = std::move(search);
  outcome.report.answer.push_back({target, found.chosen.text});
  outcome.report.figures.push_back(front_figure(found, target));
  outcome.report.details.push_back(std::move(section));
}

// What each variable stands for, where that is not simply the column of the same name.
void explain_variables(const FitExperiment& fit, Outcome& outcome) {
  const std::vector<std::string> names = formula_names(fit.encoding);
  for (std::size_t k = 0; k < names.size(); ++k) {
    const Feature& feature = fit.encoding.feature_list()[k];
    const Variable& input = fit.encoding.inputs()[feature.input];
    std::string meaning = fmt::format("the column `{}`", input.name);
    if (feature.category >= 0) {
      meaning = fmt::format("1 where `{}` is `{}`, and otherwise 0", input.name, input.categories[feature.category]);
    } else if (input.is_categorical()) {
      meaning += fmt::format(", counting from 0 through {}", fmt::join(input.categories, ", "));
    } else if (std::ranges::any_of(fit.data.train.x[feature.input], [](double x) { return std::isnan(x); })) {
      meaning += fmt::format(", or {} where that is empty", feature.median);
    } else if (names[k] == input.name) {
      continue;
    }
    outcome.summary["variables"][names[k]] = meaning;
    outcome.report.answer.push_back({"variable " + names[k], meaning});
  }
}

void add_kan_figures(const FitModel& model, const Dataset& sample, std::vector<Figure>& figures) {
  const std::optional<PlainKan> kan = model.plain_kan();
  if (!kan) return;
  KanNames names{.inputs = formula_names(model.encoding()), .outputs = std::vector<std::string>(sample.targets.size())};
  std::ranges::transform(sample.targets, names.outputs.begin(), &Variable::name);
  const Columns features = model.encoding().encode_inputs(sample.x);
  figures.push_back(kan_diagram(*kan, features, names, "The formula as a KAN"));
  if (names.inputs.size() > 1) figures.push_back(importance_figure(names.inputs, input_importances(*kan, features)));
}

class FormulaTask : public Task {
 public:
  explicit FormulaTask(const Config& document) : experiment_(read_formula_experiment(document)) {}

  [[nodiscard]] std::vector<Property> describe() const override {
    std::vector<Property> properties{
        {"rows", std::to_string(experiment_.fit.data.train.rows())},
        {"variables", fmt::format("{}", fmt::join(formula_names(experiment_.fit.encoding), ", "))},
        {"search", fmt::format("for a formula, for at most {:g} s", experiment_.seconds)}};
    for (const std::string& warning : experiment_.fit.data.warnings) properties.push_back({"warning", warning});
    return properties;
  }

  Outcome run(RunContext& context) override {
    const FitExperiment& fit = experiment_.fit;
    const FormulaResult result = solve(experiment_, context.on_progress);
    context.keep_model(result.model.store());
    const FitResult as_fit{.model = result.model, .unspoiled = result.model};
    const FitAssessment assessment = assess(fit, as_fit);

    Outcome outcome{.status = result.interrupted ? Status::kInterrupted : Status::kDone,
                    .summary = {{"parameters", Json::object()}, {"metrics", Json::object()}, {"device", "cpu"}},
                    .report = {.warnings = fit.data.warnings}};
    for (std::size_t k = 0; k < result.found.size(); ++k) {
      const FoundFormula& found = result.found[k];
      const std::string& target = fit.data.train.targets[k].name;
      report_target(found, target, outcome);
      std::vector<Check> checks{fit_check(found, assessment.scores[1].target_r2[k])};
      if (!found.exact) checks.push_back(noise_check(found));
      for (Check& check : checks) {
        if (result.found.size() > 1) check.name += " (" + target + ")";
        outcome.report.checks.push_back(std::move(check));
      }
    }
    explain_variables(fit, outcome);
    for (const Scores& scores : assessment.scores) {
      outcome.summary["metrics"][scores.name] = metrics_of(scores, fit.data.train);
      add_properties(outcome.report.answer, scores, fit.data.train);
    }
    if (result.out_of_time) {
      outcome.report.warnings.push_back(fmt::format(
          "the clock ended the search at {:g} s, so another run may differ; `formula.seconds` sets the limit",
          experiment_.seconds));
    }
    if (result.interrupted) outcome.report.warnings.emplace_back("the search was cut short; this is the best so far");
    std::ranges::move(fit_figures(fit, as_fit, assessment), std::back_inserter(outcome.report.figures));
    if (result.has_kan) add_kan_figures(result.model, assessment.scores.front().sample, outcome.report.figures);
    outcome.report.details.push_back({.title = "Data", .properties = describe()});
    return outcome;
  }

 private:
  FormulaExperiment experiment_;
};

}  // namespace

std::unique_ptr<Task> make_formula_task(const Config& document) {
  return wants_formula(document) ? std::make_unique<FormulaTask>(document) : nullptr;
}

}  // namespace ansatz::detail
