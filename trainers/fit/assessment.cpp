#include <ansatz/trainers/fit/assessment.h>

#include <ansatz/core/statistics.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace ansatz::detail {
namespace {

constexpr std::size_t kRowsToPlot = 4096;
// In units of the training variance. Targets that vary less are constant, and R^2 would divide by rounding.
constexpr double kLeastSpread = 1e-20;
// Keeps the logarithm finite where a probability underflows.
constexpr double kLeastProbability = 1e-300;
// To beat a constant by more than luck: the gain in accuracy, the share left of the cross-entropy, and R^2.
constexpr double kLeastAccuracyGain = 0.02;
constexpr double kMostEntropyLeft = 0.95;
constexpr double kLeastR2 = 0.01;
// Held-out rows always fare a little worse; wider gaps mean that the training rows were memorised.
constexpr double kLargestAccuracyGap = 0.15;
constexpr double kLargestR2Gap = 0.25;
constexpr double kLargestRmseRatio = 10;
// With less of the variance unexplained, the fit is good whatever that ratio.
constexpr double kNegligibleVariance = 1e-8;

// In units of the training deviation, so that targets of size 1e200 or 1e-170 can be squared.
void score_regression(const Encoding& encoding, const Columns& predicted, const Dataset& data, Scores& scores) {
  const auto rows = static_cast<double>(data.rows());
  for (std::size_t k = 0; k < predicted.size(); ++k) {
    const double unit = encoding.target_scale(static_cast<int>(k));
    const double centre = mean_of(data.y[k]);
    double error = 0;
    double spread = 0;
    for (std::size_t i = 0; i < data.rows(); ++i) {
      error += std::pow((predicted[k][i] - data.y[k][i]) / unit, 2) / rows;
      spread += std::pow((data.y[k][i] - centre) / unit, 2) / rows;
    }
    scores.target_rmse.push_back(unit * std::sqrt(error));
    scores.target_r2.push_back(1 - error / (spread > kLeastSpread ? spread : 1));
    scores.rmse = std::hypot(scores.rmse, scores.target_rmse.back() / std::sqrt(static_cast<double>(predicted.size())));
  }
  scores.r2 = mean_of(scores.target_r2);
}

void score_classification(const Columns& outputs, const Columns& predicted, const Dataset& data, Scores& scores) {
  const Columns probabilities = class_probabilities(outputs);
  for (std::size_t i = 0; i < data.rows(); ++i) {
    scores.accuracy += predicted[0][i] == data.y[0][i] ? 1 : 0;
    scores.cross_entropy -=
        std::log(std::max(probabilities[static_cast<std::size_t>(data.y[0][i])][i], kLeastProbability));
  }
  scores.accuracy /= static_cast<double>(data.rows());
  scores.cross_entropy /= static_cast<double>(data.rows());
}

Scores score(const std::string& name, const FitModel& model, const Dataset& data) {
  Scores scores{.name = name, .rows = data.rows()};
  const Columns outputs = model.outputs(data.x);
  const Columns predicted = model.encoding().decode_outputs(outputs);
  if (data.is_classification()) {
    score_classification(outputs, predicted, data, scores);
  } else {
    score_regression(model.encoding(), predicted, data, scores);
  }
  Rows some(std::min(data.rows(), kRowsToPlot));
  std::iota(some.begin(), some.end(), 0);
  scores.sample = data.select(some);
  scores.predicted = slice(predicted, 0, std::ssize(some));
  return scores;
}

std::optional<double> scaling_exponent(const FitResult& result) {
  std::vector<std::pair<double, double>> points;
  for (std::size_t i = 0; i < result.training.stages.size(); ++i) {
    const std::optional<RegridOptions>& regrid = result.stages[i].regrid;
    if (!regrid) continue;
    const std::pair point{std::log(regrid->grid[0]), std::log(result.training.stages[i].fresh_loss) / 2};
    if (!points.empty() && points.back().first == point.first) points.pop_back();
    if (points.empty() || point.second < points.back().second - std::numbers::ln2) points.push_back(point);
  }
  if (points.size() < 3) return std::nullopt;
  points.erase(points.begin());
  double centre = 0;
  for (const auto& point : points) centre += point.first / static_cast<double>(points.size());
  double covariance = 0;
  double variance = 0;
  for (const auto& [x, y] : points) {
    covariance += (x - centre) * y;
    variance += (x - centre) * (x - centre);
  }
  return -covariance / variance;
}

// The accuracy and the cross-entropy of guessing by the classes' shares alone.
std::pair<double, double> baseline_of(const Dataset& data) {
  std::vector<double> shares(data.targets[0].categories.size());
  for (const double label : data.y[0]) shares[static_cast<std::size_t>(label)] += 1 / static_cast<double>(data.rows());
  double entropy = 0;
  for (const double share : shares) entropy -= share > 0 ? share * std::log(share) : 0;
  return {std::ranges::max(shares), entropy};
}

std::vector<Check> checks(const FitExperiment& experiment, const Scores& trained, const Scores& fresh) {
  const bool held_out = &trained != &fresh;
  const std::string rows = fmt::format("{} {} rows", fresh.rows, held_out ? "held-out" : "training");
  std::vector<Check> result;
  if (experiment.encoding.is_classification()) {
    const auto [baseline, entropy] = baseline_of(experiment.data.train);
    result.push_back(
        {"Beats a constant",
         fmt::format("{:.1f}% are right on {}; always guessing the commonest class gives {:.1f}%", 100 * fresh.accuracy,
                     rows, 100 * baseline),
         fresh.accuracy > baseline + kLeastAccuracyGain || fresh.cross_entropy < kMostEntropyLeft * entropy});
    result.push_back({"No overfitting", fmt::format("{:.1f}% are right on the training rows", 100 * trained.accuracy),
                      trained.accuracy - fresh.accuracy <= kLargestAccuracyGap});
  } else {
    const double least = std::ranges::min(fresh.target_r2);
    result.push_back({"Beats a constant", fmt::format("R^2 is {:.6g} on {}", least, rows), least > kLeastR2});
    result.push_back(
        {"No overfitting",
         fmt::format("the RMSE is {:.2e} on held-out rows and {:.2e} on training rows", fresh.rmse, trained.rmse),
         (fresh.rmse <= kLargestRmseRatio * trained.rmse || 1 - fresh.r2 < kNegligibleVariance) &&
             trained.r2 - fresh.r2 <= kLargestR2Gap});
  }
  if (!held_out) result.pop_back();
  return result;
}

}  // namespace

FitAssessment assess(const FitExperiment& experiment, const FitResult& result) {
  const FitData& data = experiment.data;
  const Split& split = experiment.folds[0];
  FitAssessment assessment{.scaling_exponent = scaling_exponent(result)};
  std::vector<Scores>& scores = assessment.scores;
  scores.push_back(score("train", result.model, data.train.select(split.training)));
  if (!split.validation.empty()) {
    scores.push_back(score("validation", result.unspoiled,
                           data.validation ? *data.validation : data.train.select(split.validation)));
  }
  if (data.test) scores.push_back(score("test", result.model, *data.test));
  assessment.checks = checks(experiment, scores.front(), scores.back());
  return assessment;
}

}  // namespace ansatz::detail
