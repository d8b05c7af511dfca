#include <ansatz/tools/tasks/fit/fit_figures.h>

#include <ansatz/core/text.h>
#include <ansatz/data/geometry/points.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/tasks/common/kan_figures.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

namespace ansatz::detail {
namespace {

// Each gets figures of its own, and a report must stay readable.
constexpr std::size_t kMostTargets = 6;
// A curve has about a point for each pixel, and so shows no more cycles than this.
constexpr int kPointsOnCurve = 1000;
constexpr std::size_t kMostCycles = 100;

Figure curve(const FitModel& model, const Scores& trained, std::size_t target) {
  const std::vector<double>& x = trained.sample.x[0];
  const std::string& name = trained.sample.targets[target].name;
  const Feature& feature = model.encoding().feature_list()[0];
  const Columns grid = grid_points(
      {Interval::between(feature.centre - feature.half_width, feature.centre + feature.half_width)}, kPointsOnCurve);
  const LinePlot plot{.title = "Fit of " + name,
                      .x = {trained.sample.inputs[0].name},
                      .y = {name},
                      .series = {{"data", x, trained.sample.y[target], Style::kPoints},
                                 {"model", grid[0], model.predict(grid)[target]}}};
  return {"curve_" + name, "The model among the training rows.", to_svg(plot)};
}

// Fourier amplitudes by the midpoint rule on the sorted samples, which may be uneven.
Figure spectrum(const FitModel& model, const Scores& scores) {
  const Feature& feature = model.encoding().feature_list()[0];
  std::vector<std::array<double, 3>> rows;
  for (std::size_t i = 0; i < scores.sample.rows(); ++i) {
    const double position = (scores.sample.x[0][i] - feature.centre) / (2 * feature.half_width);
    if (std::isfinite(position))
      rows.push_back({position, scores.sample.y[0][i], scores.predicted[0][i] - scores.sample.y[0][i]});
  }
  std::ranges::sort(rows);
  LinePlot plot{.title = "Spectrum",
                .x = {"cycles across the range"},
                .y = {"amplitude", Scale::kLog},
                .series = {{.name = "target"}, {.name = "error", .style = Style::kDashed}}};
  for (std::size_t cycles = 1; cycles <= std::min<std::size_t>(rows.size() / 3, kMostCycles); ++cycles) {
    for (std::size_t k = 0; k < plot.series.size(); ++k) {
      std::complex<double> sum;
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const double width = rows[std::min(i + 1, rows.size() - 1)][0] - rows[std::max<std::size_t>(i, 1) - 1][0];
        sum +=
            width * rows[i][k + 1] * std::polar(1.0, 2 * std::numbers::pi * static_cast<double>(cycles) * rows[i][0]);
      }
      plot.series[k].x.push_back(static_cast<double>(cycles));
      plot.series[k].y.push_back(std::abs(sum));
    }
  }
  return {"spectrum", "Where the error is as large as the target, that frequency has not been learned.", to_svg(plot)};
}

Figure error_plot(const Scores& scores, std::size_t target) {
  const std::string& name = scores.sample.targets[target].name;
  const std::vector<double>& truth = scores.sample.y[target];
  Series errors{"", truth, scores.predicted[target], Style::kPoints};
  for (std::size_t i = 0; i < truth.size(); ++i) errors.y[i] -= truth[i];
  return {"error_" + name, "On the " + scores.name + " rows.",
          to_svg(LinePlot{.title = "Error of " + name, .x = {"true"}, .y = {"predicted - true"}, .series = {errors}})};
}

Figure parity_plot(const Scores& scores, std::size_t target) {
  const std::string& name = scores.sample.targets[target].name;
  const auto [low, high] = std::ranges::minmax(scores.sample.y[target]);
  const LinePlot plot{.title = name + ": predicted against true",
                      .x = {"true"},
                      .y = {"predicted"},
                      .series = {{"", scores.sample.y[target], scores.predicted[target], Style::kPoints},
                                 {"", {low, high}, {low, high}, Style::kDashed}}};
  return {"predicted_" + name, "On the " + scores.name + " rows.", to_svg(plot)};
}

Figure confusion(const Scores& scores) {
  const std::vector<std::string>& classes = scores.sample.targets[0].categories;
  const int count = static_cast<int>(classes.size());
  HeatMap map{.title = "Confusion",
              .x = {"predicted class"},
              .y = {"true class"},
              .x_range = {0.5, count + 0.5},
              .y_range = {0.5, count + 0.5},
              .columns = count,
              .rows = count,
              .values = std::vector<double>(classes.size() * classes.size()),
              .color = {"rows"}};
  for (std::size_t i = 0; i < scores.sample.rows(); ++i)
    ++map.values[static_cast<std::size_t>(scores.sample.y[0][i] * count + scores.predicted[0][i])];
  std::string caption = "On the " + scores.name + " rows. Class";
  for (int k = 0; k < count; ++k) {
    caption += fmt::format("{} {} is {}, with {} of {} right", k == 0 ? "" : ";", k + 1, classes[k],
                           map.values[k * count + k], std::ranges::count(scores.sample.y[0], k));
  }
  return {"confusion", caption + ".", to_svg(map)};
}

// The mean over the channels, with row 0 at the bottom.
Figure picture(const std::string& stem, const std::string& title, const Columns& channels, ImageShape shape) {
  HeatMap map{.title = title,
              .x = {"x"},
              .y = {"y"},
              .x_range = {-1, 1},
              .y_range = {-1, 1},
              .columns = shape.width,
              .rows = shape.height,
              .values = std::vector<double>(channels[0].size()),
              .color = {"brightness"}};
  for (const std::vector<double>& channel : channels) {
    for (std::size_t i = 0; i < channel.size(); ++i) {
      map.values[(shape.height - 1 - i / shape.width) * shape.width + i % shape.width] +=
          channel[i] / static_cast<double>(channels.size());
    }
  }
  return {stem, channels.size() > 1 ? "The mean of the channels." : "", to_svg(map)};
}

void add_pictures(std::vector<Figure>& figures, const FitModel& model, const Dataset& image) {
  Columns predicted = model.predict(image.x);
  Columns errors = predicted;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    std::ranges::transform(errors[k], image.y[k], errors[k].begin(), std::minus());
    for (double& value : predicted[k]) value = std::clamp(value, 0.0, 1.0);
  }
  figures.push_back(picture("image", "The image", image.y, *image.image));
  figures.push_back(picture("fit", "The fit", predicted, *image.image));
  figures.push_back(picture("error", "The error", errors, *image.image));
}

void add_sizes(std::vector<Figure>& figures, const FitResult& result, bool classification) {
  const auto error = [&](double loss) { return classification ? loss : std::sqrt(loss); };
  Series tried{.name = "search", .style = Style::kPoints};
  for (const Attempt& attempt : result.attempts) {
    tried.x.push_back(static_cast<double>(attempt.parameters));
    tried.y.push_back(error(attempt.score));
  }
  Series stages{.name = "stages"};
  for (const StageSummary& stage : result.training.stages) {
    stages.x.push_back(static_cast<double>(stage.parameters));
    stages.y.push_back(error(stage.fresh_loss));
  }
  LinePlot plot{.title = "Error against size",
                .x = {"parameters", Scale::kLog},
                .y = {classification ? "cross-entropy" : "RMSE / deviation", Scale::kLog}};
  if (!tried.x.empty()) plot.series.push_back(tried);
  if (!stages.x.empty() && stages.x.front() != stages.x.back()) plot.series.push_back(stages);
  if (!plot.series.empty()) figures.push_back({"sizes", "On the validation rows.", to_svg(plot)});
}

void add_network(std::vector<Figure>& figures, const FitModel& model, const Dataset& sample) {
  const std::optional<PlainKan> kan = model.plain_kan();
  if (!kan) return;
  const Encoding& encoding = model.encoding();
  const KanNames names{names_of(encoding.feature_list()),
                       encoding.is_classification() ? encoding.targets()[0].categories : names_of(encoding.targets())};
  figures.push_back(kan_diagram(*kan, encoding.encode_inputs(sample.x), names));
  if (encoding.inputs().size() > 1)
    figures.push_back(importance_figure(names_of(encoding.inputs()), fit_importances(model, sample)));
}

}  // namespace

std::vector<double> fit_importances(const FitModel& model, const Dataset& sample) {
  const std::optional<PlainKan> kan = model.plain_kan();
  if (!kan) return {};
  const Encoding& encoding = model.encoding();
  const std::vector<double> of_features = input_importances(*kan, encoding.encode_inputs(sample.x));
  std::vector<double> of_inputs(encoding.inputs().size());
  for (int k = 0; k < encoding.features(); ++k) of_inputs[encoding.feature_list()[k].input] += of_features[k];
  return of_inputs;
}

std::vector<Figure> fit_figures(const FitExperiment& experiment, const FitResult& result,
                                const FitAssessment& assessment) {
  const Dataset& data = experiment.data.train;
  const Scores& fresh = assessment.scores.back();
  std::vector<Figure> figures;
  if (data.is_classification()) {
    figures.push_back(confusion(fresh));
  } else if (data.image) {
    add_pictures(figures, result.model, data);
  } else {
    const bool one_input =
        data.inputs.size() == 1 && !data.inputs[0].is_categorical() && !experiment.encoding.feature_list()[0].discrete;
    for (std::size_t k = 0; k < std::min(data.targets.size(), kMostTargets); ++k) {
      if (one_input) figures.push_back(curve(result.model, assessment.scores.front(), k));
      figures.push_back(parity_plot(fresh, k));
      figures.push_back(error_plot(fresh, k));
    }
    if (one_input) figures.push_back(spectrum(result.model, assessment.scores.front()));
  }
  add_network(figures, result.model, assessment.scores.front().sample);
  add_sizes(figures, result, data.is_classification());
  return figures;
}

}  // namespace ansatz::detail
