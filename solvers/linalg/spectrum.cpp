#include <ansatz/solvers/linalg/spectrum.h>

#include <algorithm>

namespace ansatz::detail {
namespace {

// Estimates of one eigenvalue from several resolutions may drift apart by more than the tolerance of one pair.
constexpr double kSameEigenvalue = 4;

using Eigenvalues = std::vector<std::complex<double>>;

// Each of the coarse ones vouches for at most one of the fine ones, so multiplicities are kept.
std::vector<Eigenvalue> agreeing(Eigenvalues coarse, const Eigenvalues& fine, double tolerance) {
  std::vector<Eigenvalue> found;
  for (const std::complex<double> value : fine) {
    const auto nearest = std::ranges::min_element(coarse, {}, [&](auto other) { return std::abs(other - value); });
    if (nearest == coarse.end() || std::abs(*nearest - value) > tolerance) continue;
    found.push_back({value, std::abs(*nearest - value)});
    coarse.erase(nearest);
  }
  return found;
}

// Rounding grows with the resolution, so the finest pair need not be the best.
void merge(std::vector<Eigenvalue>& known, const std::vector<Eigenvalue>& found, double tolerance) {
  std::vector<bool> matched(known.size());
  for (const Eigenvalue& candidate : found) {
    std::size_t k = 0;
    while (k < matched.size() &&
           (matched[k] || std::abs(known[k].value - candidate.value) > kSameEigenvalue * tolerance))
      ++k;
    if (k == matched.size()) {
      known.push_back(candidate);
      continue;
    }
    matched[k] = true;
    if (candidate.error < known[k].error) known[k] = candidate;
  }
}

}  // namespace

void Spectrum::add_resolution(Eigenvalues values, double tolerance) {
  merge(leading, agreeing(finest, values, tolerance), tolerance);
  std::ranges::sort(leading, {}, [](const Eigenvalue& e) { return std::pair(-e.value.real(), -e.value.imag()); });
  rejected = finest = std::move(values);
  std::erase_if(rejected, [&](std::complex<double> value) {
    return std::ranges::any_of(
        leading, [&](const Eigenvalue& e) { return std::abs(e.value - value) <= kSameEigenvalue * tolerance; });
  });
}

}  // namespace ansatz::detail
