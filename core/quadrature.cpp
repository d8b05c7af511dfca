#include <ansatz/core/quadrature.h>

#include <cmath>
#include <numbers>
#include <utility>

namespace ansatz::detail {
namespace {

// P_n(x) and its derivative.
std::pair<double, double> legendre(int n, double x) {
  double previous = 1;
  double value = x;
  for (int k = 2; k <= n; ++k) previous = std::exchange(value, ((2 * k - 1) * x * value - (k - 1) * previous) / k);
  return {value, n * (previous - x * value) / ((1 - x) * (1 + x))};
}

QuadratureRule reference_rule(int count) {
  constexpr int kNewtonSteps = 6;  // The first guess has two digits, and each step doubles them.
  QuadratureRule rule;
  for (int i = 0; i < count; ++i) {
    double x = -std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5));
    for (int step = 0; step < kNewtonSteps; ++step) {
      const auto [value, slope] = legendre(count, x);
      x -= value / slope;
    }
    const double slope = legendre(count, x).second;
    rule.nodes.push_back(x);
    rule.weights.push_back(2 / ((1 - x) * (1 + x) * slope * slope));
  }
  return rule;
}

}  // namespace

QuadratureRule gauss_legendre(int count, const std::vector<double>& edges) {
  const QuadratureRule reference = reference_rule(count);
  QuadratureRule rule;
  for (std::size_t panel = 0; panel + 1 < edges.size(); ++panel) {
    const double half = (edges[panel + 1] - edges[panel]) / 2;
    for (int i = 0; i < count; ++i) {
      rule.nodes.push_back(edges[panel] + half * (1 + reference.nodes[i]));
      rule.weights.push_back(half * reference.weights[i]);
    }
  }
  return rule;
}

}  // namespace ansatz::detail
