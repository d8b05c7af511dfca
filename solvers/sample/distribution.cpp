#include <ansatz/solvers/sample.h>

#include <cmath>
#include <numbers>

namespace ansatz::sample {

double Distribution::value(double normal) const {
  if (kind == Kind::kUniform) return std::lerp(a, b, std::erfc(-normal / std::numbers::sqrt2) / 2);
  return kind == Kind::kNormal ? a + b * normal : std::exp(a + b * normal);
}

double Distribution::slope(double normal) const {
  if (kind == Kind::kUniform)
    return (b - a) * std::exp(-normal * normal / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  return kind == Kind::kNormal ? b : b * value(normal);
}

double Distribution::normal(double value) const {
  if (kind != Kind::kUniform) return ((kind == Kind::kNormal ? value : std::log(value)) - a) / b;
  if (!(value > a && value < b)) return std::nan("");
  // Bisection of [-8, 8], beyond which a value rounds to its bound, down to the last bit.
  constexpr int kHalvings = 56;
  double middle = 0;
  for (int halvings = 0; halvings < kHalvings; ++halvings)
    middle += std::ldexp(this->value(middle) < value ? 4 : -4, -halvings);
  return middle;
}

}  // namespace ansatz::sample
