// The thesis's heat run to tau = 1e4, by both methods, to a relative error of 1e-6 in lambda and the blowup time. The
// splines would need long for that, so two coarse meshes are run in full, and their error and time are extrapolated.
#include <ansatz/core/error.h>
#include <ansatz/core/stopwatch.h>
#include <ansatz/solvers/blowup_models.h>
#include <ansatz/tools/bench/bench.h>

#include <fmt/format.h>

#include <array>
#include <cmath>

namespace ansatz::bench {
namespace {

constexpr double kAccuracy = 1e-6;

double error_of(bool splines, double resolution) {
  const rescale::Semilinear model{.initial = [](double x, double) { return 1 / (1 + x * x / 8 + x * x * x * x / 10); },
                                  .splines = splines,
                                  .resolution = resolution};
  const rescale::Summary summary =
      run(*make_equation(model), {.tau = 1e4,
                                  .method = splines ? rescale::Method::kExplicit : rescale::Method::kImplicit,
                                  .tolerance = 1e-8,
                                  .most_steps = 1'000'000'000});
  const double by_lambda = std::abs(std::exp(summary.history.back().scales[2]) / 1.00133199e-4 - 1);
  return std::max(by_lambda, std::abs(summary.blowup_time / 1.3947945745 - 1));
}

}  // namespace

void rescale_heat() {
  double error = 0;
  const double ours = report("heat", [&] { error = error_of(false, 0.8); });
  if (!(error <= kAccuracy)) throw Error(fmt::format("the spectral run is off by {:.1e}", error));
  std::array<double, 2> errors{};
  std::array<double, 2> seconds{};
  for (std::size_t k = 0; k < 2; ++k) {
    const detail::Stopwatch stopwatch;
    errors.at(k) = error_of(true, k == 0 ? 0.1 : 0.2);
    seconds.at(k) = stopwatch.seconds();
    fmt::print(stderr, "splines on {} nodes: error {:.2e} in {:.1f} s\n", k == 0 ? 201 : 401, errors.at(k),
               seconds.at(k));
  }
  // Both the work of a step and the number of steps grow at least in proportion to the nodes.
  const double refinement = std::pow(errors[1] / kAccuracy, 1 / std::log2(errors[0] / errors[1]));
  const double theirs = seconds[1] * refinement * refinement;
  fmt::print("heat\tsplines, extrapolated\t{:.0f}\n", 1e3 * theirs);
  fmt::print(
      stderr,
      "spectral: error {:.1e}. For {:.0e} the splines need {:.0f} nodes and, extrapolated, {:.0f} times as long\n",
      error, kAccuracy, 400 * refinement, theirs / ours);
}

}  // namespace ansatz::bench
