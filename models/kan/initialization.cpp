#include <ansatz/core/random.h>
#include <ansatz/models/kan/initialization.h>
#include <ansatz/models/spline/pieces.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace ansatz::detail {
namespace {

/// Of the rule that integrates the moments, which only set a scale.
constexpr int kMidpoints = 1024;

/// E[f^2] and E[f'^2].
using Moments = std::array<double, 2>;

Moments base_moments(const KanEdgeOptions& edges) {
  Moments moments{};
  for (int point = 0; point < kMidpoints; ++point) {
    const double x = std::lerp(edges.range[0], edges.range[1], (point + 0.5) / kMidpoints);
    const double gate = edges.base == KanBase::kSilu ? 1 / (1 + std::exp(-x)) : 1;
    moments[0] += std::pow(x * gate, 2) / kMidpoints;
    moments[1] += std::pow(gate + x * gate * (1 - gate), 2) / kMidpoints;
  }
  return moments;
}

/// All intervals of a uniform grid are alike, so one will do.
Moments spline_moments(const KanLayerOptions& options) {
  const double width = (options.edges.range[1] - options.edges.range[0]) / options.grid;
  const SplinePieces pieces(uniform_knots(0, width, 1, options.degree), options.degree, SplineExtension::kPolynomial);
  Moments moments{};
  std::array<double, kMaxSplineDegree + 1> values{};
  for (const int order : {0, 1}) {
    for (int point = 0; point < kMidpoints; ++point) {
      pieces.evaluate(width * (point + 0.5) / kMidpoints, order, values.data());
      for (const double value : values) moments[order] += value * value / kMidpoints / (options.grid + options.degree);
    }
  }
  return moments;
}

double unit_variance_deviation(const KanLayerOptions& options, bool of_base) {
  // E[silu(x)^2] for a standard normal x.
  constexpr double kSiluSquare = 0.35577;
  // The most that the splines' squared slopes add up to, over noise^2. At the default noise, that is a twentieth of
  // the base's share; or one, if they must carry the signal alone.
  constexpr double kSlopesBesideBase = 5;
  constexpr double kSlopesAlone = 100;
  const KanEdgeOptions& edges = options.edges;
  if (of_base) return 1 / std::sqrt(options.inputs * (edges.base == KanBase::kSilu ? kSiluSquare : 1));
  const double slopes = spline_moments(options)[1] * (options.grid + options.degree) * options.inputs;
  const double most = edges.base == KanBase::kNone ? kSlopesAlone : kSlopesBesideBase;
  return edges.noise * std::sqrt(std::min(1.0, most / slopes));
}

double deviation(const KanLayerOptions& options, bool of_base) {
  const KanEdgeOptions& edges = options.edges;
  const double inputs = options.inputs;
  const double terms = options.grid + options.degree + (edges.base != KanBase::kNone ? 1 : 0);
  if (edges.initialization == KanInitialization::kThesis) {
    return of_base ? std::sqrt(2 / (inputs + options.outputs)) : edges.noise;
  }
  if (edges.initialization == KanInitialization::kUnitVariance) return unit_variance_deviation(options, of_base);
  if (edges.initialization == KanInitialization::kPowerLaw) {
    return std::pow(inputs * terms, -edges.exponents[of_base ? 0 : 1]);
  }
  const auto [squares, slopes] = of_base ? base_moments(edges) : spline_moments(options);
  const double fan = edges.initialization == KanInitialization::kLecun
                         ? inputs * squares
                         : (inputs * squares + options.outputs * slopes) / 2;
  const double gain = (edges.range[1] - edges.range[0]) / std::sqrt(12.0);
  // Far to the left SiLU is zero, and no weight would make up for that.
  return fan > 0 ? gain / std::sqrt(terms * fan) : 0;
}

}  // namespace

void draw_initial_weights(KanLayerOptions options, std::uint64_t seed, std::span<double> coefficients,
                          std::span<double> base_weight) {
  if (options.edges.initialization == KanInitialization::kAutomatic) {
    options.edges.initialization =
        options.seed == kNoSeed ? KanInitialization::kUnitVariance : KanInitialization::kThesis;
  }
  RandomStream coefficient_draws(seed, "kan coefficients");
  const double coefficient_deviation = deviation(options, false);
  for (double& coefficient : coefficients) coefficient = coefficient_deviation * coefficient_draws.normal();

  RandomStream base_draws(seed, "kan base weights");
  const double base_deviation = options.edges.base == KanBase::kNone ? 0 : deviation(options, true);
  const bool uniform = options.edges.initialization == KanInitialization::kThesis;
  for (double& weight : base_weight) {
    weight = base_deviation * (uniform ? std::numbers::sqrt3 * base_draws.uniform(-1, 1) : base_draws.normal());
  }
}

}  // namespace ansatz::detail
