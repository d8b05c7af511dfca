#include <ansatz/trainers/optim/self_scaling.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

using Update = BroydenOptions::Update;

SelfScaling broyden_scaling(Update update, double h, double b, std::int64_t size, bool initial) {
  const double rho_plus = std::min(1.0, 1 / b);
  // a >= 0 but for rounding. At a = 0, s is parallel to Hy, so w vanishes and phi has no effect.
  constexpr double kParallel = 1e-12;
  const double a = b * h - 1;
  if (a < kParallel || size == 1) return {.tau = initial ? h : rho_plus};

  const double c = std::sqrt(a / (1 + a));
  const double rho_minus = std::min(1.0, 1 / (b * (1 + c)));  // h (1 - c), without its cancellation
  const double theta_minus = (rho_minus - 1) / a;
  const double theta_plus = 1 / rho_minus;
  double theta = theta_minus;
  if (update == Update::kSsbroyden2) {
    theta = std::clamp((1 - b) / b, theta_minus, theta_plus);
  } else if (b != 1) {
    theta = std::clamp(1 / (1 - b), theta_minus, theta_plus);
  }
  const double sigma = std::max(1 + a * theta, rho_minus);  // The bound holds but for rounding.
  const double phi = (1 - theta) / sigma;
  if (initial) return {.tau = h / sigma, .phi = phi};
  const double q = std::pow(sigma, 1 / static_cast<double>(1 - size));
  return {.tau = theta <= 0 ? std::min(rho_plus * q, sigma) : rho_plus * std::min(q, 1 / theta), .phi = phi};
}

SelfScaling unguarded_scaling(Update update, double h, double b, std::int64_t size, bool initial) {
  if (update == Update::kSsbroyden1 || update == Update::kSsbroyden2) {
    return broyden_scaling(update, h, b, size, initial);
  }
  if (initial) return {.tau = h};
  if (update == Update::kSsbfgsOrenLuenberger) return {.tau = 1 / b};
  if (update == Update::kSsbfgsAlBaali) return {.tau = std::min(1.0, 1 / b)};
  return {};
}

}  // namespace

SelfScaling self_scaling(Update update, double h, double b, std::int64_t size, bool initial) {
  if (!(h > 0 && b > 0 && std::isfinite(h * b))) return {};
  const SelfScaling scaling = unguarded_scaling(update, h, b, size, initial);
  return std::isnormal(scaling.tau) && std::isfinite(scaling.phi) ? scaling : SelfScaling{};
}

}  // namespace ansatz::detail
