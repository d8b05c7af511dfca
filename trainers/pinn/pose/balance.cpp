#include <ansatz/trainers/pinn/pose/balance.h>

#include <ansatz/trainers/problem/natural_size.h>

#include <cmath>

namespace ansatz::detail {
namespace {

// The estimate is rough, so a problem in ordinary units is left as it was written.
constexpr double kFewestDecades = 1.5;
// Beyond this the estimate has failed, and the weight would come close to overflow.
constexpr double kMostDecades = 100;

}  // namespace

double natural_weight(Expr equation, Ansatz& ansatz) {
  Amplitudes scales;
  for (const Expr symbol : symbols_in(equation)) {
    const Field& field = *ansatz.field_of(symbol);
    if (!field.built) return 1;
    scales[field.name] = field.scale;
  }
  const double decades = std::log10(natural_size(equation, ansatz, scales));
  if (std::abs(decades) < kFewestDecades || std::abs(decades) > kMostDecades) return 1;
  return std::pow(100, -std::round(decades));
}

}  // namespace ansatz::detail
