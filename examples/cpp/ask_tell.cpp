// Samples a posterior while the program runs the forward model itself.
#include <ansatz/solvers/sample.h>

#include <cmath>
#include <cstdio>

namespace {

// Two readings of the same unknown, at each of the points.
Eigen::MatrixXd simulate(const Eigen::MatrixXd& points) { return points.replicate(2, 1); }

}  // namespace

int main() {
  const ansatz::sample::Problem problem{.unknowns = {{.name = "q", .prior = {.a = 0, .b = 1}}},
                                        .observations = Eigen::Vector2d(1, 2),
                                        .noise = Eigen::Vector2d(1, 1)};
  ansatz::sample::Sampler sampler(problem, {.particles = 2000, .steps = 100});
  while (!sampler.finished()) sampler.tell(simulate(sampler.ask()));
  const Eigen::MatrixXd samples = sampler.summary().samples;

  std::printf("the posterior mean is %.3f, and should be 1\n", samples.mean());
  return std::abs(samples.mean() - 1) < 0.06 ? 0 : 1;
}
