#include <ansatz/tools/tasks/sample/sample_experiment.h>

#include <ansatz/core/columns.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/tools/report/corner_plot.h>
#include <ansatz/tools/report/plot.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Eigen::Index;

// So many unknowns fit in a corner plot, and in the printed answer. The table has them all.
constexpr std::size_t kMostShown = 5;
constexpr Index kMostPrinted = 10;
// An ensemble has settled while its means stay within so many deviations of their last values, and its variances within
// this factor. A small one is also allowed so many standard errors of chance.
constexpr double kSettledMean = 0.5;
constexpr double kSettledVariance = 1.5;
constexpr double kChanceErrors = 6;
// The columns of the history.
enum : std::uint8_t { kStep, kLength, kMisfit, kMeans };

Columns columns_of(const Eigen::MatrixXd& matrix) {
  Columns columns;
  for (const auto& column : matrix.colwise()) columns.emplace_back(column.begin(), column.end());
  return columns;
}

void add_marginals(const std::vector<std::string>& names, const sample::Summary& summary, Outcome& outcome) {
  Json& metrics = outcome.summary["metrics"];
  Section table{.title = "Posterior", .header = {"unknown", "mean", "deviation", "2.5%", "median", "97.5%"}};
  for (Index k = 0; k < summary.samples.cols(); ++k) {
    Eigen::VectorXd x = summary.samples.col(k);
    std::ranges::sort(x);
    const auto quantile = [&](double share) { return x[std::lround(share * static_cast<double>(x.size() - 1))]; };
    const double deviation = (x.array() - x.mean()).matrix().norm() / std::sqrt(x.size() - 1);
    const std::string& name = names[k];
    outcome.summary["parameters"][name] = metrics["mean"][name] = x.mean();
    metrics["deviation"][name] = deviation;
    metrics["interval"][name] = {quantile(0.025), quantile(0.975)};
    Row& row = table.rows.emplace_back(Row{{name}, ""});
    for (const double value : {x.mean(), deviation, quantile(0.025), quantile(0.5), quantile(0.975)})
      row.cells.push_back(fmt::format("{:.6g}", value));
    if (k < kMostPrinted)
      outcome.report.answer.push_back({name, fmt::format("{:.6g} ± {:.2g}, and with 95% in [{}, {}]", x.mean(),
                                                         deviation, row.cells[3], row.cells[5])});
    if (summary.r_hat.size() == 0) continue;
    metrics["effective_size"][name] = summary.effective_size[k];
    metrics["r_hat"][name] = summary.r_hat[k];
  }
  outcome.report.details.push_back(table);
}

// The mean square of n normal errors is 1, with a deviation of sqrt(2/n). This allows over five of those, and a noise
// that was guessed somewhat low.
double largest_fitting_misfit(Index observations) { return 1.5 + 8 / std::sqrt(observations); }

double settling_step(const sample::Summary& summary) {
  const Index n = summary.samples.cols();
  const Eigen::ArrayXXd moments = summary.history.rightCols(2 * n);
  const auto last = moments.bottomRows(1);
  const double chance = kChanceErrors / std::sqrt(summary.samples.rows());
  Index step = moments.rows();
  while (
      step > 0 &&
      ((moments.row(step - 1) - last).leftCols(n).abs() <= std::max(kSettledMean, chance) * last.rightCols(n)).all() &&
      ((moments.row(step - 1) / last).rightCols(n).log().abs() <= std::max(std::log(kSettledVariance) / 2, chance))
          .all())
    --step;
  return static_cast<double>(step);
}

void add_traces(const std::vector<std::string>& names, const Columns& history, Outcome& outcome) {
  for (std::size_t k = 0; k < std::min(names.size(), kMostShown); ++k) {
    LinePlot plot{"Trace of " + names[k], {"step"}, {names[k]}, {{"mean", history[kStep], history[kMeans + k]}}, {}};
    for (const double sign : {-1, 1}) {
      Series& band = plot.series.emplace_back(
          Series{sign < 0 ? "± deviation" : "", history[kStep], history[kMeans + k], Style::kDashed, 1});
      for (std::size_t i = 0; i < band.y.size(); ++i) band.y[i] += sign * history[kMeans + names.size() + k][i];
    }
    outcome.report.figures.push_back({"trace_" + names[k], "Over the particles or chains.", to_svg(plot)});
  }
  const LinePlot misfit{"Misfit",
                        {"step"},
                        {"squared misfit per observation", Scale::kLog},
                        {{"", history[kStep], history[kMisfit]}},
                        {}};
  outcome.report.figures.push_back({"misfit", "In units of the noise, so about 1 is right.", to_svg(misfit)});
}

// The thesis's measures of the ensemble's distance from the truth.
void add_darcy(const SampleExperiment& experiment, const sample::Summary& summary, Outcome& outcome) {
  const sample::Darcy& darcy = *experiment.darcy;
  const Index n = summary.samples.cols();
  for (const auto& [name, unknowns] :
       {std::pair<std::string, Eigen::VectorXd>("mean", summary.samples.colwise().mean()),
        {"truth", experiment.truth}}) {
    if (unknowns.size() == 0) continue;
    const Eigen::MatrixXd field = darcy.log_permeability(unknowns).transpose();
    const HeatMap map{"Permeability: " + name,
                      {"x"},
                      {"y"},
                      {0, 1},
                      {0, 1},
                      darcy.cells,
                      darcy.cells,
                      {field.data(), field.data() + field.size()},
                      {"log a"}};
    outcome.report.figures.push_back({"permeability_" + name, "", to_svg(map)});
  }
  if (experiment.truth.size() == 0) return;
  const Eigen::ArrayXXd squares =
      (summary.history.middleCols(kMeans, n).rowwise() - experiment.truth.transpose()).array().square() +
      summary.history.rightCols(n).array().square();
  const std::vector<double> steps = columns_of(summary.history)[kStep];
  LinePlot plot{.title = "Distance from the truth", .x = {"step"}, .y = {"RMS over the particles", Scale::kLog}};
  for (const auto& [name, weights] : {std::pair<std::string, Eigen::VectorXd>("l2", Eigen::VectorXd::Ones(n)),
                                      {"h_minus_2", darcy.amplitudes().cwiseAbs2()}}) {
    const Eigen::VectorXd distance = (squares.matrix() * weights).cwiseSqrt();
    outcome.summary["metrics"]["distance"][name] = distance[distance.size() - 1];
    plot.series.push_back({name, steps, {distance.begin(), distance.end()}});
  }
  outcome.report.figures.push_back({"distance", "Of the coefficients, and of the field.", to_svg(plot)});
}

}  // namespace

Outcome report_samples(const SampleExperiment& experiment, const sample::Summary& summary, RunContext& context) {
  std::vector<std::string> names(experiment.problem.unknowns.size());
  std::ranges::transform(experiment.problem.unknowns, names.begin(), &sample::Unknown::name);
  Columns samples = columns_of(summary.samples);
  const Columns history = columns_of(summary.history);
  std::vector<std::string> header{"step", "step_length", "misfit"};
  for (const char* prefix : {"mean_", "deviation_"})
    std::ranges::transform(names, std::back_inserter(header), [&](const std::string& name) { return prefix + name; });
  context.keep_samples(table_of(names, samples));
  context.keep_history(table_of(header, history));

  Outcome outcome{.summary = {{"parameters", experiment.parameters},
                              {"formulas", Json::object()},
                              {"device", "cpu"},
                              {"files", Json::array({kSamplesFile})},
                              {"metrics",
                               {{"samples", summary.samples.rows()},
                                {"evaluations", summary.evaluations},
                                {"failures", summary.failures}}}}};
  using SampleStatus = sample::Summary::Status;
  if (summary.status != SampleStatus::kDone)
    outcome.status = summary.status == SampleStatus::kFailed ? Status::kFailed : Status::kInterrupted;
  if (summary.status != SampleStatus::kDone) outcome.report.warnings = summary.warnings;
  if (history[kStep].empty()) return outcome;
  add_marginals(names, summary, outcome);
  Json& metrics = outcome.summary["metrics"];
  const double misfit = summary.history.col(kMisfit).tail(summary.history.rows() / 10 + 1).mean();
  metrics["misfit"] = misfit;
  std::string settled = "they have mixed";
  if (experiment.options.is_ensemble()) {
    metrics["settling_step"] = settling_step(summary);
    settled = fmt::format("the ensemble settled after {} steps", settling_step(summary));
  } else if (summary.r_hat.size() > 0) {
    metrics["acceptance"] = summary.acceptance;
    settled = fmt::format("R-hat is at most {:.3f}, with at least {:.0f} effective samples", summary.r_hat.maxCoeff(),
                          summary.effective_size.minCoeff());
  }
  if (summary.status == SampleStatus::kDone) {
    outcome.report.checks = {
        {"The samples are in equilibrium",
         summary.warnings.empty() ? settled : fmt::format("{}", fmt::join(summary.warnings, "; ")),
         summary.warnings.empty()},
        {"The data are fitted", fmt::format("the squared misfit per observation is {:.3g} times the noise's", misfit),
         misfit < largest_fitting_misfit(experiment.problem.observations.size())}};
  }
  samples.resize(std::min(samples.size(), kMostShown));
  outcome.report.figures.push_back(
      {"corner", "Each unknown's histogram, and the samples of each pair.", corner_plot(names, samples)});
  add_traces(names, history, outcome);
  if (experiment.darcy) add_darcy(experiment, summary, outcome);
  return outcome;
}

}  // namespace ansatz::detail
