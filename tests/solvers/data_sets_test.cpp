// The generated solutions, put back into their equations.
#include <ansatz/solvers/data_sets.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <numbers>
#include <set>
#include <span>

namespace ansatz::detail {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;
constexpr int kGrid = 18;
constexpr int kNodes = kGrid * kGrid;
constexpr double kSpacing = 1.0 / (kGrid - 1);

// The last sample's largest residual of -div(a grad u) - k^2 u = f at an inner node, by the nine-point stencil of
// bilinear elements. A cell has the mean of its corners' a and f.
double largest_residual(const SolvedSamples& solved, double k, const std::function<double(double, double)>& f) {
  const auto a = std::span(solved.inputs.values).last(kNodes);
  const auto parts = std::span(solved.targets.values).last(solved.targets.shape[1] * kNodes);
  const auto u = [&](int node) { return Complex(parts[node], parts.size() > kNodes ? parts[kNodes + node] : 0); };
  double largest = 0;
  for (int node = 0; node < kNodes; ++node) {
    const auto [y, x] = std::div(node, kGrid);
    if (x % (kGrid - 1) == 0 || y % (kGrid - 1) == 0) continue;
    Complex sum = 0;
    for (const auto& [i, j] : {std::pair(-1, -1), {-1, 1}, {1, -1}, {1, 1}}) {
      const int across = node + j * kGrid;
      const Complex beside = u(node + i) + u(across);
      sum += (a[node] + a[node + i] + a[across] + a[across + i]) / 4 * (4.0 * u(node) - beside - 2.0 * u(across + i)) /
             (6 * kSpacing * kSpacing);
      sum -= k * k * (4.0 * u(node) + 2.0 * beside + u(across + i)) / 36.0;
      for (const auto& [m, n] : {std::pair(0, 0), {i, 0}, {0, j}, {i, j}})
        sum -= f((x + m) * kSpacing, (y + n) * kSpacing) / 16;
    }
    largest = std::isnan(std::abs(sum)) ? HUGE_VAL : std::max(largest, std::abs(sum));
  }
  return largest;
}

double no_source(double /*x*/, double /*y*/) { return 0; }

TEST(DataSets, DarcySatisfiesItsEquation) {
  const SolvedSamples driven = darcy_samples({.samples = 2, .grid = kGrid, .scale = 2});
  EXPECT_EQ(std::set(driven.inputs.values.begin(), driven.inputs.values.end()), (std::set{2.0, 12.0}));
  EXPECT_THAT(std::span(driven.targets.values).last(kGrid), ::testing::Each(0));
  EXPECT_LT(largest_residual(driven, 0, [](double, double) { return 4; }), 1e-11);
  const SolvedSamples free = darcy_samples({.samples = 2, .grid = kGrid, .random_boundary = true});
  EXPECT_GT(std::abs(free.targets.values.back()), 1e-3);
  EXPECT_LT(largest_residual(free, 0, no_source), 1e-10);
}

TEST(DataSets, DarcyHasTheKnownCentreValue) {
  // So long a correlation makes the medium uniform.
  const SolvedSamples solved = darcy_samples({.samples = 1, .grid = 65, .length = 1e9});
  EXPECT_NEAR(solved.targets.values[32 * 65 + 32] * solved.inputs.values[0], 0.0736714, 2e-5);
}

TEST(DataSets, HelmholtzSatisfiesItsEquation) {
  const auto bump = [](double x, double y) { return 36 * std::exp(-100 * std::pow(std::hypot(x - 0.5, y - 0.5), 2)); };
  EXPECT_LT(largest_residual(helmholtz_samples({.samples = 2, .grid = kGrid, .scale = 2, .wavenumber = 3}), 6, bump),
            1e-11);
  const SolvedSamples free = helmholtz_samples({.samples = 2, .grid = kGrid, .random_boundary = true});
  EXPECT_GT(std::abs(free.targets.values.back()), 1e-3);
  EXPECT_LT(largest_residual(free, 10, no_source), 1e-11);
}

TEST(DataSets, ASampleDependsOnTheSeedAndItsPositionAlone) {
  const auto first = [](int samples, std::uint64_t seed) {
    std::vector<double> values = helmholtz_samples({.samples = samples, .grid = kGrid, .seed = seed}).inputs.values;
    values.resize(kNodes);
    return values;
  };
  EXPECT_EQ(first(1, 3), first(4, 3));
  EXPECT_NE(first(1, 3), first(1, 4));
}

// Cole and Hopf's formula, for a start that is the trigonometric interpolant of these values.
class ExactBurgers {
 public:
  ExactBurgers(std::span<const double> start, double viscosity) : viscosity_(viscosity) {
    const auto size = static_cast<double>(start.size());
    for (int k = 0; 2 * k < size; ++k) {
      Complex coefficient = 0;
      for (int j = 0; j < size; ++j) coefficient += start[j] * std::polar(1 / size, -2 * pi * k * j / size);
      for (int j = 0; j < kPoints; ++j) {
        const Complex wave = coefficient * std::polar(1.0, 2 * pi * k * place(j));
        antiderivative_[j] += k == 0 ? wave.real() * place(j) : wave.imag() / (pi * k);
      }
    }
  }

  double operator()(double x, double t) const {
    double sum = 0;
    double total = 0;
    for (int j = 0; j < kPoints; ++j) {
      const double weight = std::exp(-(antiderivative_[j] + std::pow(x - place(j), 2) / (2 * t)) / (2 * viscosity_));
      sum += weight * (x - place(j)) / t;
      total += weight;
    }
    return sum / total;
  }

 private:
  static constexpr int kPoints = 1800;
  static double place(int j) { return -4 + 9.0 * j / kPoints; }

  double viscosity_;
  std::vector<double> antiderivative_ = std::vector<double>(kPoints);
};

TEST(DataSets, BurgersFollowsTheExactSolution) {
  const SolvedSamples flow = burgers_samples({.samples = 1, .grid = 48, .times = 5});
  const ExactBurgers exact(std::span(flow.inputs.values).first(48), 0.01);
  for (int k = 0; k < 5 * 48; ++k) {
    const auto [row, column] = std::div(k, 48);
    EXPECT_NEAR(flow.targets.values[k], row == 0 ? flow.inputs.values[k] : exact(column / 48.0, row / 4.0), 1e-6) << k;
  }
  const SolvedSamples last = burgers_samples({.samples = 1, .grid = 48});
  for (int k = 0; k < 48; ++k) EXPECT_NEAR(last.targets.values[k], exact(k / 48.0, 1), 1e-6) << k;
}

}  // namespace
}  // namespace ansatz::detail
