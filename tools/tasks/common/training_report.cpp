#include <ansatz/tools/tasks/common/training_report.h>

#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/report/plot.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

std::string label_of(const Stage& stage) {
  return stage.regrid ? fmt::format("{}, grid {}", stage.type, stage.regrid->grid[0]) : stage.type;
}

std::vector<Marker> stage_markers(const TrainingSummary& training, const std::vector<Stage>& stages) {
  std::vector<Marker> markers;
  double step = 0;
  for (std::size_t i = 1; i < training.stages.size(); ++i) {
    step += static_cast<double>(training.stages[i - 1].steps);
    markers.push_back({step, label_of(stages[i])});
  }
  return markers;
}

Figure loss_figure(const History& history, const std::vector<Marker>& markers, const Stage& last_stage) {
  const std::vector<double>& steps = history.columns[History::kStep];
  LinePlot plot{.title = "Loss",
                .x = {"step"},
                .y = {"loss", Scale::kLog},
                .series = {{"training points", steps, history.columns[History::kLoss]},
                           {"fresh points", steps, history.columns[History::kFreshLoss], Style::kDashed}},
                .markers = markers};
  if (plot.series[0].y == plot.series[1].y) {
    plot.series.pop_back();
    if (last_stage.type == "splines") return {"loss", "The weighted loss on each mesh.", to_svg(plot)};
    return {"loss", "No points were held out of this training.", to_svg(plot)};
  }
  // An energy has no natural zero, so its distance from the last value is shown.
  if (std::ranges::any_of(plot.series[0].y, [](double loss) { return loss < 0; })) {
    const double last = plot.series[0].y.back();
    plot.y.label = "|loss - final loss|";
    for (Series& series : plot.series) {
      for (double& loss : series.y) loss = std::abs(loss - last);
    }
  }
  return {"loss",
          last_stage.keep_last ? "The model that is kept is the last."
                               : "The model that is kept has the lowest loss on fresh points.",
          to_svg(plot)};
}

}  // namespace

TrainingControl training_control(const RunContext& context) {
  return {.on_progress = context.on_progress,
          .checkpoint = context.file(kCheckpointFile),
          .checkpoint_seconds = context.checkpoint_seconds,
          .resume = context.resume};
}

void report_training(const TrainingSummary& training, const std::vector<Stage>& stages, const Compute& compute,
                     RunContext& context, Outcome& outcome) {
  const History& history = training.history;
  context.keep_history(table_of(history.names, history.columns));
  if (training.interrupted()) outcome.status = Status::kInterrupted;
  if (training.stages.back().stop == Stop::kNotFinite) outcome.status = Status::kFailed;

  outcome.summary["device"] = compute.device_name();
  outcome.summary["backend"] = compute.back_end_name();
  Section section{.title = "Stages"};
  for (std::size_t i = 0; i < training.stages.size(); ++i) {
    const StageSummary& stage = training.stages[i];
    const std::string name = fmt::format("stage {} ({})", i + 1, label_of(stages[i]));
    const std::string story =
        stages[i].edit && stage.steps > 0
            ? fmt::format("took {:.1f} s, and left {} parameters", stage.seconds, stage.parameters)
            : fmt::format("ended after {} steps and {:.1f} s: {}", stage.steps, stage.seconds, stop_reason(stage.stop));
    section.properties.push_back({name, story});
    // Levenberg-Marquardt stalls only at a minimum, whereas a line search can fail before one. Splines have their
    // checks.
    const bool cut_short = stage.stop == Stop::kStalled && stages[i].type != "lm" && stages[i].type != "splines" &&
                           stages[i].patience == 0 && stages[i].least_gain == 0;
    if (i >= training.superseded && (cut_short || stage.stop == Stop::kNotFinite))
      outcome.report.warnings.push_back(fmt::format("{} {}", name, story));
    outcome.summary["stages"].push_back({{"type", stages[i].type},
                                         {"steps", stage.steps},
                                         {"evaluations", stage.evaluations},
                                         {"seconds", stage.seconds},
                                         {"parameters", stage.parameters},
                                         {"fresh_loss", stage.fresh_loss},
                                         {"stop", stop_name(stage.stop)}});
  }
  outcome.report.details.push_back(section);

  if (history.columns[0].empty()) return;
  const std::vector<Marker> markers = stage_markers(training, stages);
  outcome.report.figures.push_back(loss_figure(history, markers, stages[training.stages.size() - 1]));
  for (std::size_t k = History::kWatched; k < history.names.size(); ++k) {
    const std::string& name = history.names[k];
    const LinePlot plot{name, {"step"}, {name}, {{"", history.columns[History::kStep], history.columns[k]}}, markers};
    outcome.report.figures.push_back({"history_" + name, "A learned parameter during training.", to_svg(plot)});
  }
}

}  // namespace ansatz::detail
