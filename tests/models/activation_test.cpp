#include <ansatz/core/random.h>
#include <ansatz/models/mlp/fused_mlp.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "models/vector_targets.h"

namespace ansatz::detail {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr std::array kActivations{Activation::kTanh, Activation::kSilu, Activation::kGelu, Activation::kSine,
                                  Activation::kRelu};

/// The activation and its first four derivatives at each argument, through a network of one neuron.
std::vector<std::array<double, 5>> fused_derivatives(Activation activation, const std::vector<double>& arguments) {
  const auto jets = make_fused_mlp({.hidden = {1}, .activation = activation}, {}, JetBasis(1, {{4}}));
  const std::array<double, 4> identity{1, 0, 1, 0};
  jets->bind(identity.data());
  std::array<Lanes, 5> input{};
  std::array<Lanes, 5> output{};
  input[1].fill(1);
  std::vector<std::array<double, 5>> results(arguments.size());
  for (std::size_t first = 0; first < arguments.size(); first += kBlock) {
    const std::size_t count = std::min<std::size_t>(kBlock, arguments.size() - first);
    std::copy_n(&arguments[first], count, input[0].begin());
    jets->forward(input.data(), output.data());
    for (std::size_t lane = 0; lane < count; ++lane) {
      for (int order = 0; order < 5; ++order) results[first + lane][order] = output[order][lane];
    }
  }
  return results;
}

/// The value and the slope.
std::array<long double, 2> exact(Activation activation, long double a) {
  switch (activation) {
    case Activation::kTanh: return {std::tanh(a), 1 - std::tanh(a) * std::tanh(a)};
    case Activation::kSilu: {
      const long double gate = 1 / (1 + std::exp(-a));
      return {a * gate, gate + a * gate / (1 + std::exp(a))};
    }
    case Activation::kGelu: {
      const long double gate = std::erfc(-a / std::numbers::sqrt2_v<long double>) / 2;
      return {a * gate, gate + a * std::exp(-a * a / 2) / std::sqrt(2 * std::numbers::pi_v<long double>)};
    }
    case Activation::kSine: return {std::sin(a), std::cos(a)};
    case Activation::kRelu: break;
  }
  return {std::max(a, 0.0L), a > 0 ? 1.0L : 0.0L};
}

/// Ordinary, tiny and huge arguments, mixed within each vector.
std::vector<double> all_scales() {
  std::vector<double> arguments{0, 20, -20, 40, -40, 710, -746, 39000, -39000, 1.7e308, -1.7e308};
  RandomStream random(1);
  for (int i = 0; i < 4000; ++i) {
    for (const double range : {1.0, 4.0, 45.0, 1e3, 5e4, std::pow(10.0, random.uniform(-300, 308))}) {
      arguments.push_back(range * random.uniform(-1, 1));
    }
  }
  return arguments;
}

TEST(FusedActivation, IsAccurateAtEveryScale) {
  const std::vector<double> arguments = all_scales();
  for (const Activation activation : kActivations) {
    std::vector<std::array<long double, 2>> expected(arguments.size());
    std::ranges::transform(arguments, expected.begin(), [&](double a) { return exact(activation, a); });
    testing::for_each_vector_target([&] {
      const auto results = fused_derivatives(activation, arguments);
      for (std::size_t i = 0; i < arguments.size(); ++i) {
        const auto [value, slope] = expected[i];
        const double a = arguments[i];
        // GELU's left tail magnifies the rounding of its argument by a^2; both gates underflow in the end.
        const double condition = activation == Activation::kGelu && a < 0 ? 1 + std::min(a * a, 1600.0) / 8 : 1;
        const long double scale = condition * std::abs(value) + (std::abs(a) > 1 ? 1e-290 : 0);
        const int kind = static_cast<int>(activation);
        ASSERT_LE(std::abs(results[i][0] - value), 4 * kEpsilon * scale) << "activation " << kind << " at " << a;
        ASSERT_LE(std::abs(results[i][1] - slope), 4 * kEpsilon) << "activation " << kind << " at " << a;
        for (int order = 2; order < 5; ++order) {
          ASSERT_LT(std::abs(results[i][order]), 5) << "activation " << kind << " at " << a;
        }
      }
    });
  }
}

TEST(FusedActivation, TanhIsOddAndBounded) {
  std::vector<double> arguments{std::numeric_limits<double>::infinity()};
  for (int i = 0; i < 25000; ++i) arguments.push_back(i * 1e-3);
  std::vector<double> mirrored = arguments;
  for (double& a : mirrored) a = -a;
  testing::for_each_vector_target([&] {
    const auto right = fused_derivatives(Activation::kTanh, arguments);
    const auto left = fused_derivatives(Activation::kTanh, mirrored);
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      ASSERT_EQ(left[i][0], -right[i][0]) << arguments[i];
      ASSERT_LE(right[i][0], 1) << arguments[i];
    }
  });
}

TEST(FusedActivation, KeepsNanInItsOwnLane) {
  testing::for_each_vector_target([] {
    for (const Activation activation : kActivations) {
      const auto results = fused_derivatives(activation, {0.5, std::nan("")});
      EXPECT_EQ(results[0], fused_derivatives(activation, {0.5})[0]);
      EXPECT_TRUE(std::isnan(results[1][0]));
    }
  });
}

}  // namespace
}  // namespace ansatz::detail
