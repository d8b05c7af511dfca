// The linearisation about a flat profile is L v = -v/(p - 1) - y v'/(2 m) + p U^(p-1) v. Its higher modes are
// unbounded, so it is discretised in y^2 on a short interval, which the flow leaves.
#include <ansatz/solvers/blowup_models.h>

#include <ansatz/core/error.h>
#include <ansatz/solvers/linalg/decompositions.h>
#include <ansatz/solvers/rescale/chebyshev.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ansatz::rescale {
namespace {

// The profile is sampled out to y = sinh(15), where a much higher power would overflow.
constexpr int kMostFlatness = 12;
// The matrix is far from normal: more nodes add only rounding to its eigenvalues.
constexpr int kMostSpectrumNodes = 500;

void require_flat(int flatness, double power) {
  if (flatness < 1 || flatness > kMostFlatness || !(power > 1))
    throw InputError(fmt::format("the flatness is {} and the power {}; they must be from 1 to {}, and above 1",
                                 flatness, power, kMostFlatness));
}

}  // namespace

GridFunction flat_profile(int flatness, double power) {
  require_flat(flatness, power);
  GridFunction profile{.axes = {{"y", {}, true}}, .fields = {{"u", {}}}, .degree = 7};
  for (int i = 0; i <= 1500 * flatness; ++i) {
    const double y = profile.axes[0].nodes.emplace_back(std::sinh(0.01 * i / flatness));
    profile.fields[0].values.push_back(std::pow(power - 1 + std::pow(y, 2 * flatness), -1 / (power - 1)));
  }
  return profile;
}

std::vector<std::complex<double>> flat_spectrum(int flatness, double power, int nodes) {
  require_flat(flatness, power);
  if (nodes < 3 || nodes > kMostSpectrumNodes)
    throw InputError(fmt::format("there are {} nodes; there must be from 3 to {}", nodes, kMostSpectrumNodes));
  const detail::Chebyshev basis(nodes, 0, 0.5 * std::pow(power - 1, 1.0 / flatness));
  Eigen::MatrixXd matrix = (-basis.nodes() / flatness).asDiagonal() * basis.derivative();
  matrix.diagonal().array() += power / (power - 1 + basis.nodes().array().pow(flatness)) - 1 / (power - 1);
  const Eigen::VectorXcd values = detail::general_eigenvalues(matrix);
  std::vector<std::complex<double>> sorted(values.begin(), values.end());
  std::ranges::sort(sorted, {}, [](std::complex<double> value) { return -value.real(); });
  return sorted;
}

}  // namespace ansatz::rescale
