#include <ansatz/solvers/rescale/peak.h>

#include <ansatz/core/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::detail {
namespace {

// A change of the data that is far above their rounding, and still small enough for a parabola to describe it.
constexpr double kSmallChange = 2e-3;
// At a flat peak, the second difference vanishes with its step. These are the least shares of it that must remain in
// the limit, and after the step is cut by kShorter.
constexpr double kLeastInLimit = 1e-3;
constexpr double kLeastAtShorter = 0.01;
constexpr double kShorter = 64;
// At a kink or a cusp, the shorter step's difference strays further than this from the limit.
constexpr double kSmoothTolerance = 0.05;
// A maximum among the outermost probes is only the end of the search.
constexpr double kFarthestPeak = 1e8;
// Every grid covers this distance. Beyond it, a formula may overflow where no node will lie.
constexpr double kFiniteWithin = 10;
// Relative to the height, these allow for the rounding of the data's formula.
constexpr double kEvenTolerance = 1e-12;
constexpr double kHeightTolerance = 1e-9;

using Line = std::function<std::complex<double>(double)>;

// Both signs, a percent apart, from 1e-9 to 1e9.
std::vector<double> probes() {
  std::vector<double> places;
  for (int k = -2083; k <= 2083; ++k) places.insert(places.end(), {std::pow(1.01, k), -std::pow(1.01, k)});
  return places;
}

// Richardson's extrapolation to h = 0 of a difference quotient that is even in h.
double extrapolate(const std::function<double(double)>& quotient, double h) {
  std::array table{quotient(h), quotient(h / 2), quotient(h / 4), quotient(h / 8)};
  for (std::size_t level = 1; level < table.size(); ++level) {
    for (std::size_t k = table.size() - 1; k >= level; --k)
      table[k] += (table[k] - table[k - 1]) / (std::pow(4, level) - 1);
  }
  return table.back();
}

double drop(const Line& line, double centre, double h) {
  return 1 - ((line(centre + h) + line(centre - h)) / (2.0 * line(centre))).real();
}

// The distance at which the data have changed by kSmallChange.
double reach(const Line& line, double centre, const std::string& name) {
  for (int doublings = -60; doublings < 60; ++doublings) {
    if (std::abs(drop(line, centre, std::ldexp(1, doublings))) > kSmallChange) return std::ldexp(1, doublings);
  }
  throw InputError(
      fmt::format("the initial data are degenerate: they do not vary with {}, so no point is singled out", name));
}

double sharpness(const Line& line, double centre, const std::string& name) {
  const double h = reach(line, centre, name);
  const auto quotient = [&](double step) { return 2 * drop(line, centre, step) / (step * step); };
  const double limit = extrapolate(quotient, h);
  if (std::abs(limit) < kLeastInLimit * std::abs(quotient(h)) ||
      std::abs(quotient(h / kShorter)) < kLeastAtShorter * std::abs(quotient(h))) {
    throw InputError(
        fmt::format("the initial data are degenerate at the origin: their second derivative by {} is zero, so they "
                    "set no scale; see `flatness` for the flat profiles",
                    name));
  }
  if (std::abs(quotient(h / kShorter) - limit) > kSmoothTolerance * std::abs(limit))
    throw InputError(fmt::format("the initial data are not smooth in {} at their peak", name));
  if (limit < 0)
    throw InputError(
        fmt::format("the initial data have a minimum in {} at the origin, where a maximum is needed", name));
  return limit;
}

double summit(const Line& line) {
  double best = 0;
  for (const double x : probes()) best = std::abs(line(x)) > std::abs(line(best)) ? x : best;
  if (std::abs(best) > kFarthestPeak) throw InputError("the initial data grow at infinity, and have no maximum");
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double h = reach(line, best, "x");
    const auto size = [&](double x) { return std::abs(line(best + x) / line(best)); };
    const double slope = extrapolate([&](double step) { return (size(step) - size(-step)) / (2 * step); }, h);
    best += std::clamp(slope * h * h / std::abs(2 - size(h) - size(-h)), -10 * h, 10 * h);
  }
  return best;
}

}  // namespace

Peak find_peak(const rescale::Semilinear& model) {
  const bool planar = model.coordinates.size() == 2;
  const bool radial = model.dimension > 1 && !planar;
  const auto data = [&](double x, double y) { return model.initial(radial ? std::abs(x) : x, y); };
  Peak peak{.value = data(0, 0)};
  double highest = 0;
  double asymmetry = 0;
  for (const double s : probes()) {
    for (const auto& [x, y] : planar ? std::vector<std::array<double, 2>>{{s, 0}, {0, s}, {s, 0.7 * s}}
                                     : std::vector<std::array<double, 2>>{{s, 0}}) {
      const std::complex<double> value = data(x, y);
      if (std::abs(s) < kFiniteWithin && !std::isfinite(std::abs(value)))
        throw InputError(fmt::format("the initial data are not finite at {:.3g}", s));
      highest = std::fmax(highest, std::abs(value));
      asymmetry = std::fmax(asymmetry, std::fmax(std::abs(value - data(-x, y)), std::abs(value - data(x, -y))));
    }
  }
  if (!std::isfinite(std::abs(peak.value))) throw InputError("the initial data are not finite at the origin");
  if (highest == 0) throw InputError("the initial data are zero, and do not blow up");
  peak.is_even = asymmetry <= kEvenTolerance * highest;
  if (!peak.is_even && (!model.complex || planar || radial || model.splines)) {
    throw InputError(
        "the initial data are not even, which this formulation assumes; `ginzburg_landau` in one dimension, "
        "with the spectral method, follows any peak");
  }
  if (!peak.is_even) {
    peak.centre = summit([&](double x) { return data(x, 0); });
    peak.value = data(peak.centre, 0);
  } else if (std::abs(peak.value) < (1 - kHeightTolerance) * highest) {
    throw InputError("the initial data must have their maximum at the origin, but are larger elsewhere");
  }
  peak.sharpness[0] = sharpness([&](double x) { return data(x, 0); }, peak.centre, model.coordinates[0]);
  if (planar) peak.sharpness[1] = sharpness([&](double y) { return data(0, y); }, 0, model.coordinates[1]);
  return peak;
}

}  // namespace ansatz::detail
