// Profiles that are orbits of ordinary differential equations. They are integrated in logarithms, since they start and
// end as powers.
#include <ansatz/solvers/blowup_models.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/rescale/radau.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace ansatz::rescale {
namespace {

using Eigen::VectorXd;

using std::numbers::pi;

// Of parameters that meet a bound exactly, such as an advection of 2/3, rounding must not decide the side.
constexpr double kBoundMargin = 1e-9;

// The Hou-Li orbit starts at so small an x that its leading power is exact to rounding. It ends, as measured by psi/x,
// where the rest of its length is linear in psi. Its nodes end earlier, while they still differ from pi and each other.
constexpr double kOrbitStart = 1e-14;
constexpr double kOrbitEnd = 1e-12;
constexpr double kLastNode = 1e-8;

// The Keller-Segel profile's nodes grow with its order.
constexpr int kHighestOrder = 500;
// Its series is summed only so far out that these terms are plenty.
constexpr int kSeriesTerms = 30;
constexpr double kSeriesReach = 0.02;
// At this multiple of the radius where the series ends, the tail is a pure power.
constexpr double kTailRadius = 1e12;

// In s = r^(2 order).
std::vector<double> keller_segel_series(double damping, int order) {
  std::vector<double> q{1 / (1 - damping), -1};
  for (int n = 2; n <= kSeriesTerms; ++n) {
    double sum = 0;
    for (int k = 1; k < n; ++k) sum += (1 - damping + 2.0 * order * (n - k) / (2 * order * k + 3)) * q[k] * q[n - k];
    q.push_back(sum / (n - 1));
  }
  return q;
}

}  // namespace

// With v = psi_x, v(0) = 1 and dx = 2 a psi d sigma:  v' = a (v - 1)(v - v_pi) - u^2,  u' = (2 v + c) u,  psi' = 2 a v
// psi. The orbit's length is then scaled to pi, and its amplitude to u = x^gamma + ...
SteadyProfile hou_li_profile(double advection, double holder, double tolerance) {
  const double a = advection;
  const double gamma = (1 + holder) / 2;
  const double c = 2 * (a * gamma - 1);
  const double v_pi = -1 - c / a;
  if (!(holder > 0 && holder <= 1 && a <= 1 && c < 0 && v_pi < -kBoundMargin)) {
    throw InputError(fmt::format(
        "there is no such profile for an advection of {} and a Holder exponent of {}: both must be at most 1, "
        "one of them less, and the advection above 2/(2 + holder)",
        advection, holder));
  }
  // The state is log(1 - v), log u, log psi and log x.
  const auto rate = [&](const VectorXd& y) -> VectorXd {
    const double v = 1 - std::exp(y[0]);
    return Eigen::Vector4d(a * (v - v_pi) + std::exp(2 * y[1] - y[0]), 2 * v + c, 2 * a * v,
                           2 * a * std::exp(y[2] - y[3]));
  };
  const double log_x = std::log(kOrbitStart);
  detail::Radau orbit(
      {.rate = rate, .sizes = [](const VectorXd&) -> VectorXd { return VectorXd::Ones(4); }},
      Eigen::Vector4d(2 * gamma * log_x - std::log(4 * a * gamma - a * (1 - v_pi)), gamma * log_x, log_x, log_x),
      tolerance);
  std::vector<VectorXd> states{orbit.state()};
  while (states.back()[2] - states.back()[3] > std::log(kOrbitEnd)) {
    const VectorXd moving = rate(states.back());
    orbit.advance(orbit.time() + 0.04 / moving.cwiseAbs().maxCoeff());
    states.push_back(orbit.state());
  }
  const double length = (std::exp(states.back()[3]) - std::exp(states.back()[2]) / v_pi) / pi;
  const double amplitude = std::pow(length, -gamma);

  GridFunction profile{.axes = {{"x", {}, true, 2 * pi}},
                       .fields = {{"u", {}, true}, {"omega", {}, true}, {"psi", {}, true}},
                       .degree = 5};
  for (const VectorXd& y : states) {
    if (y[2] - y[3] < std::log(kLastNode)) break;
    profile.axes[0].nodes.push_back(std::exp(y[3]) / length);
    profile.fields[0].values.push_back(amplitude * std::exp(y[1]));
    profile.fields[1].values.push_back(amplitude * length * rate(y)[0] * std::exp(y[0] - y[2]) / (2 * a));
    profile.fields[2].values.push_back(amplitude / length * std::exp(y[2]));
  }
  const double decay = std::min(a * (1 - v_pi), -2 * (2 * v_pi + c));
  return {profile, {{"c_u", c * amplitude}, {"exponent_at_pi", decay / (-2 * a * v_pi) - 1}}};
}

// (beta - f) r Q' = (1 - mu) Q^2 - Q and r f' = Q - 3 f. Near the origin, rounding would erase the term r^(2 order)
// that selects the orbit, so a series leads away from there.
SteadyProfile keller_segel_profile(double damping, int order, double tolerance) {
  if (!(damping >= 0 && damping < 1.0 / 3))
    throw InputError(fmt::format("the damping is {}, but there is a blowup only for 0 <= mu < 1/3", damping));
  // The bound is a whole number at tidy dampings, and must be exceeded.
  const double least = std::floor(3 * (1 - damping) / (1 - 3 * damping) + kBoundMargin) + 1;
  if (least > kHighestOrder || order > kHighestOrder)
    throw InputError(
        fmt::format("the order would be {}, and the limit is {}", std::max<double>(least, order), kHighestOrder));
  if (order == 0) order = static_cast<int>(least);
  if (order < least) {
    throw InputError(
        fmt::format("the order is {}, but diffusion is negligible only if beta < 1/2, which at a damping of {} needs "
                    "an order of at least {}",
                    order, damping, least));
  }
  const double beta = 1 / (3 * (1 - damping)) + 0.5 / order;
  const std::vector<double> series = keller_segel_series(damping, order);
  GridFunction profile{.axes = {{"r", {}, true}}, .fields = {{"Q", {}}, {"f", {}}}, .degree = 7};
  const auto add = [&](double r, double q, double f) {
    profile.axes[0].nodes.push_back(r);
    profile.fields[0].values.push_back(q);
    profile.fields[1].values.push_back(f);
  };
  const double start = std::pow(kSeriesReach, 0.5 / order);
  for (int i = 0; i <= 60 * order; ++i) {
    const double r = start * i / (60 * order);
    double q = 0;
    double f = 0;
    for (int n = static_cast<int>(series.size()) - 1; n >= 0; --n) {
      q = q * std::pow(r, 2 * order) + series[n];
      f = f * std::pow(r, 2 * order) + series[n] / (2 * order * n + 3);
    }
    add(r, q, f);
  }
  const auto rate = [&](const VectorXd& y) -> VectorXd {
    return Eigen::Vector2d(((1 - damping) * std::exp(y[0]) - 1) / (beta - std::exp(y[1])), std::exp(y[0] - y[1]) - 3);
  };
  detail::Radau orbit(
      {rate}, Eigen::Vector2d(std::log(profile.fields[0].values.back()), std::log(profile.fields[1].values.back())),
      tolerance);
  while (orbit.time() < std::log(kTailRadius)) {
    orbit.advance(orbit.time() + std::min(0.02, 0.01 / order + 0.01 * orbit.time()));
    add(start * std::exp(orbit.time()), std::exp(orbit.state()[0]), std::exp(orbit.state()[1]));
  }
  const double coefficient = profile.fields[0].values.back() * std::pow(profile.axes[0].nodes.back(), 1 / beta);
  return {profile,
          {{"order", order}, {"beta", beta}, {"decay_exponent", 1 / beta}, {"decay_coefficient", coefficient}}};
}

}  // namespace ansatz::rescale
