#include <ansatz/trainers/symbolic/formula/surrogate.h>

#include <ansatz/trainers/fit/model_formulas.h>
#include <ansatz/trainers/problem/read_stages.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ansatz::detail {
namespace {

// In parameters. Beyond this the normal equations would use up the search's time.
constexpr std::int64_t kMostForGaussNewton = 600;
// Enough to choose between the scales, and then to train the better network.
constexpr int kStepsToCompare = 30;
constexpr int kStepsToFinish = 120;
// The work of a training step: a fixed part, and one for each multiplication. A gradient takes about so many for each
// row and parameter.
constexpr double kWorkOfStep = 5e-4;
constexpr double kWorkOfMultiplication = 5e-11;
constexpr std::int64_t kCostOfGradient = 100;
// Every test for structure passes over these rows many times.
constexpr std::int64_t kRowsForSlopes = 256;
// The tests on second derivatives try every subset of the variables.
constexpr std::size_t kMostVariablesForHessian = 10;
// Of a variable's deviation. A second difference divides rounding by its square, so it cannot be much smaller.
constexpr double kSlopeStep = 1e-3;
// Values spread evenly from about zero would get a long, empty tail. So a logarithm needs values within this ratio, or
// a median below this share of the largest.
constexpr double kNarrowRatio = 30;
constexpr double kSkewedMedian = 0.25;

bool suits_logarithm(const std::vector<double>& values) {
  const auto [low, high] = std::ranges::minmax(values);
  return low > 0 && low < high && (high < kNarrowRatio * low || median_of(values) < kSkewedMedian * high);
}

std::string descent(std::int64_t parameters, int steps) {
  return parameters > kMostForGaussNewton
             ? fmt::format(R"([{{"type": "lbfgs", "steps": {}, "log_every": 10}}])", 4 * steps)
             : fmt::format(R"([{{"type": "lm", "steps": {}, "log_every": 2, "patience": 40}}])", steps);
}

}  // namespace

ScaledNetwork::ScaledNetwork(const Samples& samples, bool logarithmic, const std::string& model, std::uint64_t seed)
    : names_(samples.all.names), sign_(logarithmic ? common_sign(samples.all.y) : 0) {
  Dataset data{.targets = {{.name = "target"}}, .y = {samples.all.y}};
  for (std::size_t k = 0; k < names_.size(); ++k) {
    logarithms_.push_back(logarithmic && suits_logarithm(samples.all.x[k]));
    data.inputs.push_back({.name = names_[k]});
  }
  data.x = scaled(samples.all.x);
  if (sign_ != 0) {
    for (double& value : data.y[0]) value = std::log(sign_ * value);
  }
  encoding_ = Encoding::fit(data);
  problem_ = {.data = {encoding_.encode_inputs(data.x), encoding_.encode_targets(data.y)}, .seed = seed};
  for (std::size_t i = 0; i < samples.rows(); ++i)
    (i < samples.training ? split_.training : split_.validation).push_back(i);
  trial_.spec = read_network("model", Config::parse(model, "the formula search"),
                             {.inputs = encoding_.features(), .outputs = 1, .seed = seed});
}

bool ScaledNetwork::has_logarithms() const { return sign_ != 0 || std::ranges::count(logarithms_, true) > 0; }

void ScaledNetwork::train(const std::string& stages, Budget& budget) {
  const std::int64_t rows = std::ssize(split_.training);
  const std::vector<Stage> plan = read_stages(Config::parse(stages, "the formula search"), {.rows = rows});
  trial_ =
      detail::train(trial_, problem_, split_, plan, {.on_progress = [&](const Progress&) { return budget.go_on(); }});
  for (const StageSummary& stage : trial_.summary.stages) {
    const std::int64_t normal_equations = stage.parameters > kMostForGaussNewton ? 0 : stage.parameters;
    const auto multiplications = static_cast<double>(rows * stage.parameters * (normal_equations + kCostOfGradient));
    budget.spend(static_cast<double>(stage.steps) * (kWorkOfStep + kWorkOfMultiplication * multiplications));
  }
}

Columns ScaledNetwork::scaled(Columns x) const {
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (!logarithms_[k]) continue;
    for (double& value : x[k]) value = std::log(value);
  }
  return x;
}

std::vector<double> ScaledNetwork::predict(Columns x) const {
  std::vector<double> values = std::move(model().predict(scaled(std::move(x)))[0]);
  if (sign_ != 0) {
    for (double& value : values) value = sign_ * std::exp(value);
  }
  return values;
}

std::string ScaledNetwork::unscaled(const std::string& formula) const {
  std::vector<std::string> inputs = names_;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    if (logarithms_[k]) inputs[k] = "log(" + inputs[k] + ")";
  }
  return in_terms_of(sign_ == 0 ? formula : fmt::format("{}*exp({})", sign_, formula), formula_names(encoding_), inputs,
                     names_);
}

ScaledNetwork fit_surrogate(const Samples& samples, std::uint64_t seed, Budget& budget) {
  // Two more neurons for each variable, within what Gauss-Newton trains in a moment.
  constexpr std::size_t kNarrowest = 8;
  constexpr std::size_t kWidest = 16;
  const std::size_t width = std::min(kNarrowest + 2 * (std::max<std::size_t>(samples.variables(), 1) - 1), kWidest);
  const std::string model =
      fmt::format(R"({{"type": "mlp", "activation": "tanh", "hidden": [{}, {}]}})", width, kNarrowest);
  const auto first_steps = [&](ScaledNetwork& network) {
    network.train(descent(network.parameters(), kStepsToCompare), budget);
    return samples.held_out_rms(samples.residuals(network.predict(samples.all.x)));
  };
  ScaledNetwork best(samples, false, model, seed);
  const double plain_error = first_steps(best);
  ScaledNetwork logarithmic(samples, true, model, seed);
  if (logarithmic.has_logarithms() && first_steps(logarithmic) < plain_error) best = std::move(logarithmic);
  best.train(descent(best.parameters(), kStepsToFinish), budget);
  return best;
}

Slopes slopes_of(const std::function<std::vector<double>(const Columns&)>& function, const FormulaData& data) {
  const std::size_t count = data.names.size();
  Slopes slopes{.names = data.names, .x = slice(data.x, 0, std::min(std::ssize(data.y), kRowsForSlopes))};
  slopes.value = function(slopes.x);
  const std::size_t rows = slopes.value.size();

  std::vector<double> sizes(rows);
  std::ranges::transform(slopes.value, sizes.begin(), [](double value) { return std::abs(value); });
  const double typical = median_of(sizes) + std::numeric_limits<double>::min();
  const double spread = deviation_of(slopes.value);
  for (std::size_t r = 0; r < rows; ++r) {
    sizes[r] += typical;
    slopes.value[r] /= sizes[r];
    slopes.spread.push_back(spread / sizes[r]);
  }

  // A step keeps the sign of a variable that has only one.
  Columns steps = slopes.x;
  for (std::size_t k = 0; k < count; ++k) {
    const double deviation = deviation_of(data.x[k]);
    const double scale = deviation > 0 ? deviation : 1;
    const bool positive = common_sign(data.x[k]) > 0;
    for (double& step : steps[k]) step = kSlopeStep * (positive ? std::min(step, scale) : scale);
  }
  const auto difference = [&](const auto& inner, Columns x, std::size_t k) {
    std::ranges::transform(x[k], steps[k], x[k].begin(), std::plus());
    std::vector<double> result = inner(x);
    for (std::size_t r = 0; r < rows; ++r) x[k][r] -= 2 * steps[k][r];
    const std::vector<double> below = inner(x);
    for (std::size_t r = 0; r < rows; ++r) result[r] = (result[r] - below[r]) / (2 * steps[k][r]);
    return result;
  };
  const auto divided = [&](std::vector<double> values) {
    std::ranges::transform(values, sizes, values.begin(), std::divides());
    return values;
  };
  for (std::size_t i = 0; i < count; ++i) {
    const auto slope = [&](const Columns& x) { return difference(function, x, i); };
    const std::vector<double> gradient = slope(slopes.x);
    slopes.effects.push_back(root_mean_square(gradient) * deviation_of(data.x[i]));
    slopes.gradient.push_back(divided(gradient));
    if (count > kMostVariablesForHessian) continue;
    Columns& mixed = slopes.mixed.emplace_back(i);
    for (std::size_t j = 0; j < i; ++j) mixed[j] = divided(difference(slope, slopes.x, j));
  }
  return slopes;
}

}  // namespace ansatz::detail
