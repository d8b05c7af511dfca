#include <ansatz/trainers/pinn/train/power_law.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// In the logarithm of the distance: between samples, and to the first, which lies outside the core.
constexpr double kStep = 0.25;
constexpr double kNearest = 2;
// In steps: a factor of 7 in distance.
constexpr std::size_t kWindow = 8;
// An exponent that varies by more within every window is no power law.
constexpr double kMostVariation = 0.1;
// A plateau has ended where the exponent varies so many times more than on it, and by more than a ripple.
constexpr double kPlateauEnd = 3;
constexpr double kRipple = 1e-3;

}  // namespace

std::optional<PowerLaw> far_field_of(const PinnModel& model, std::span<const double> x, const Field& field) {
  Ansatz& ansatz = model.ansatz();
  const Box box = ansatz.box();
  double farthest = 0;
  for (const Interval& side : box) {
    if (side.stretched) farthest = farthest == 0 ? side.reach - 1 : std::min(farthest, side.reach - 1);
  }
  if (farthest <= kNearest) return std::nullopt;
  std::vector<double> distances(static_cast<std::size_t>((farthest - kNearest) / kStep));
  if (distances.size() < kWindow + 2) return std::nullopt;
  Columns ray(box.size());
  for (std::size_t i = 0; i < distances.size(); ++i) {
    distances[i] = std::exp(kNearest + kStep * static_cast<double>(i));
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      const Interval& side = box[axis];
      const double scale = std::isinf(side.high) ? side.scale : -side.scale;
      ray[axis].push_back(side.stretched ? side.origin + scale * distances[i] : side.evenly(0.4));
    }
  }
  const std::vector<double> u = model.evaluate(Program(ansatz, {ansatz.expand(field.symbol)}), x, ray)[0];
  std::vector<double> exponents(u.size() - 1);
  for (std::size_t i = 0; i < exponents.size(); ++i) exponents[i] = std::log(u[i + 1] / u[i]) / kStep;

  std::optional<PowerLaw> best;
  double least = kMostVariation;
  for (std::size_t first = 0; first + kWindow <= exponents.size(); ++first) {
    const auto window = std::span(exponents).subspan(first, kWindow);
    if (!std::ranges::all_of(window, [](double e) { return std::isfinite(e); })) continue;
    const auto [low, high] = std::ranges::minmax(window);
    // Once the first plateau has ended, a later one is the network's saturation and not the solution's.
    if (best && high - low > std::max(kPlateauEnd * least, kRipple)) break;
    if (high - low >= least) continue;
    least = high - low;
    const std::size_t i = first + kWindow / 2;
    best = {exponents[i], u[i] / std::pow(distances[i], exponents[i]), distances[i]};
  }
  return best;
}

}  // namespace ansatz::detail
