#include <ansatz/trainers/pinn/pose/defaults.h>

#include <fmt/format.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// In parameters. A step of SSBroyden costs their square.
constexpr std::int64_t kMostForDenseHessian = 20'000;

}  // namespace

std::vector<int> default_hidden(int dimensions, int networks) {
  if (dimensions == 1) return std::vector(2, networks <= 2 ? 16 : 12);
  if (networks == 1) return {20, 20, 20};
  return std::vector(3, networks <= 3 ? 16 : 12);
}

std::int64_t default_points(const ProblemSize& size) {
  if (size.energy)
    return std::max<std::int64_t>(size.dimensions == 1 ? 1000 : 3000 * std::min(size.dimensions, 4),
                                  std::min(size.parameters, kMostForDenseHessian));
  const std::int64_t least = size.dimensions == 1 ? 600 : 1500 * std::min(size.dimensions, 4);
  // A spline needs points in every cell, wherever its arguments put them.
  if (size.sparse) return std::max(least, 10 * size.parameters);
  // Three equations for each unknown, where each equation is cheap enough to be a row of a Jacobian.
  return std::max(least, 3 * std::min(size.parameters, kMostForPinnGaussNewton) / size.residuals);
}

std::string default_stages(const ProblemSize& size) {
  // A spline is linear in its coefficients, so few steps reach the least loss, and they need little damping.
  if (size.sparse) return R"([{"type": "lm", "damping": 1e-12, "patience": 6, "log_every": 1, "resample_every": 0}])";
  if (size.parameters > kMostForDenseHessian) return R"([{"type": "adam", "schedule": "cosine"}, {"type": "lbfgs"}])";
  if (size.energy) return R"([{"type": "ssbroyden"}])";
  if (size.parameters > kMostForPinnGaussNewton) return R"([{"type": "adam", "steps": 1000}, {"type": "ssbroyden"}])";
  // In residuals, these are about nine, seven and five digits.
  const double enough = size.dimensions == 1 ? 1e-19 : (size.dimensions == 2 ? 1e-14 : 1e-10);
  return fmt::format(R"([{{"type": "lm", "enough": {}}}])", enough);
}

}  // namespace ansatz::detail
