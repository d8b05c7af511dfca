#include <ansatz/core/random.h>
#include <ansatz/core/threads.h>
#include <ansatz/models/spline/cpu_kernels.h>
#include <ansatz/models/spline/pieces.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "models/vector_targets.h"
#include "support/spline_reference.h"

namespace ansatz::detail {
namespace {

using testing::for_each_vector_target;
using testing::ReferenceSum;

template <class T>
constexpr T kNan = std::numeric_limits<T>::quiet_NaN();

/// Neighbouring intervals differ in length by up to a factor of twenty.
template <class T>
std::vector<T> random_knots(RandomStream& random, int grid, int degree) {
  const int count = grid + 2 * degree + 1;
  std::vector<T> knots{static_cast<T>(random.uniform(-2, 0))};
  while (std::ssize(knots) < count) knots.push_back(knots.back() + static_cast<T>(random.uniform(0.3, 6) / count));
  return knots;
}

/// On a knot, on the grid, or anywhere near.
template <class T>
T random_point(RandomStream& random, const T* knots, int grid, int degree) {
  switch (random.below(4)) {
    case 0: return knots[random.below(grid + 2 * degree + 1)];
    case 1: return static_cast<T>(random.uniform(knots[0] - 0.3, knots[grid + 2 * degree] + 0.3));
    default: return static_cast<T>(random.uniform(knots[degree], knots[degree + grid]));
  }
}

template <class T>
struct Results {
  std::vector<T> y, x, scale, coefficients, base_weight, spline_weight;
  bool operator==(const Results&) const = default;
};

template <class T>
struct Case {
  /// Fills in the arrays of `shape`.
  Case(RandomStream& random, const SplineProblem<T>& shape, bool scaled) : problem(shape) {
    const auto draw = [&](std::int64_t count) {
      std::vector<T> values(count);
      for (T& value : values) value = static_cast<T>(random.uniform(-1, 1));
      return values;
    };
    x.resize(shape.batch * shape.inputs);
    for (std::int64_t i = 0; i < shape.inputs; ++i) {
      const std::vector<T> own = random_knots<T>(random, shape.grid, shape.degree);
      knots.insert(knots.end(), own.begin(), own.end());
      for (std::int64_t b = 0; b < shape.batch; ++b) {
        x[b * shape.inputs + i] = random_point(random, own.data(), shape.grid, shape.degree);
      }
    }
    scale = draw(x.size());
    coefficients = draw(shape.inputs * (shape.grid + shape.degree) * shape.outputs);
    base_weight = draw(shape.inputs * shape.outputs);
    spline_weight = draw(base_weight.size());
    upstream = draw(shape.batch * shape.outputs);
    problem.x = x.data();
    problem.scale = scaled ? scale.data() : nullptr;
    problem.knots = knots.data();
    problem.coefficients = coefficients.data();
    problem.base_weight = base_weight.data();
    problem.spline_weight = spline_weight.data();
  }

  /// Bit n of `wanted` asks for gradient n. What is not written stays NaN.
  [[nodiscard]] Results<T> run(int wanted = 31) const {
    const auto like = [](const std::vector<T>& values) { return std::vector<T>(values.size(), kNan<T>); };
    Results<T> r{like(upstream), like(x), like(x), like(coefficients), like(base_weight), like(base_weight)};
    const auto pick = [&](int bit, std::vector<T>& values) {
      return (wanted >> bit & 1) != 0 ? values.data() : nullptr;
    };
    spline_forward(problem, r.y.data());
    spline_backward(
        problem, upstream.data(),
        {pick(0, r.x), pick(1, r.scale), pick(2, r.coefficients), pick(3, r.base_weight), pick(4, r.spline_weight)});
    return r;
  }

  SplineProblem<T> problem;
  std::vector<T> x, scale, knots, coefficients, base_weight, spline_weight, upstream;
};

template <class T>
void expect_close(const std::vector<T>& actual, const std::vector<ReferenceSum>& expected, const char* name) {
  for (std::size_t at = 0; at < actual.size(); ++at) {
    const double tolerance = 100 * std::numeric_limits<T>::epsilon() * expected[at].magnitude;
    ASSERT_NEAR(actual[at], expected[at].value, tolerance) << name << '[' << at << ']';
  }
}

template <class Body>
void for_each_thread_count(std::initializer_list<int> counts, const Body& body) {
  const int before = thread_count();
  for (const int count : counts) {
    SCOPED_TRACE(fmt::format("{} threads", count));
    set_thread_count(count);
    body();
  }
  set_thread_count(before);
}

template <class T>
void expect_reference(const Case<T>& test, std::initializer_list<int> threads = {1}) {
  const SplineProblem<T>& p = test.problem;
  SCOPED_TRACE(fmt::format("{} x {} to {}, grid {}, degree {}, order {}, extension {}, base {}", p.batch, p.inputs,
                           p.outputs, p.grid, p.degree, p.order, p.extension, p.base));
  const testing::SplineReference expected = testing::reference_spline(p, test.upstream.data());
  for_each_vector_target([&] {
    for_each_thread_count(threads, [&] {
      const Results<T> actual = test.run();
      expect_close(actual.y, expected.y, "y");
      expect_close(actual.x, expected.x, "by x");
      expect_close(actual.scale, expected.scale, "by scale");
      expect_close(actual.coefficients, expected.coefficients, "by coefficients");
      expect_close(actual.base_weight, expected.base_weight, "by base_weight");
      expect_close(actual.spline_weight, expected.spline_weight, "by spline_weight");
    });
  });
}

template <class T>
class SplineKernels : public ::testing::Test {};
using Precisions = ::testing::Types<float, double>;
TYPED_TEST_SUITE(SplineKernels, Precisions, );

TYPED_TEST(SplineKernels, AgreeWithCoxDeBoorForEveryDegreeExtensionAndOrder) {
  RandomStream random(1);
  for (int degree = 1; degree <= kMaxSplineDegree; ++degree) {
    for (int extension = 0; extension < 3; ++extension) {
      for (int order = 0; order <= 4; ++order) {
        const SplineProblem<TypeParam> shape{.batch = 1 + random.below(24),
                                             .inputs = 1 + random.below(3),
                                             .outputs = 1 + random.below(random.below(3) == 0 ? 70 : 6),
                                             .grid = 1 + random.below(random.below(2) == 0 ? 40 : 9),
                                             .degree = degree,
                                             .order = order,
                                             .extension = extension,
                                             .base = std::max(0, random.below(4) - 1)};
        expect_reference(Case<TypeParam>(random, shape, random.below(2) == 0));
      }
    }
  }
}

TYPED_TEST(SplineKernels, AgreeAcrossTilesBlocksSlabsAndThreads) {
  RandomStream random(2);
  const std::array<std::array<int, 4>, 7> shapes{{{2100, 5, 3, 4},
                                                  {8300, 1, 1, 2},
                                                  {250, 35, 2, 3},
                                                  {70, 18, 200, 2},
                                                  {300, 3, 128, 3},
                                                  {1030, 1, 64, 1},
                                                  {3, 6, 20, 300}}};
  for (const auto [batch, inputs, outputs, grid] : shapes) {
    const SplineProblem<TypeParam> shape{
        .batch = batch, .inputs = inputs, .outputs = outputs, .grid = grid, .degree = 3};
    expect_reference(Case<TypeParam>(random, shape, inputs == 35), {1, 2, 3});
  }
}

TYPED_TEST(SplineKernels, GiveTheSameBitsEachTimeAndForEachGradientAlone) {
  RandomStream random(3);
  const Case<TypeParam> test(random, {.batch = 1500, .inputs = 5, .outputs = 40, .grid = 7, .degree = 3}, true);
  for_each_thread_count({2}, [&] {
    const Results<TypeParam> all = test.run();
    EXPECT_TRUE(test.run() == all);
    EXPECT_EQ(test.run(1).x, all.x);
    EXPECT_EQ(test.run(2).scale, all.scale);
    EXPECT_EQ(test.run(4).coefficients, all.coefficients);
    EXPECT_EQ(test.run(8).base_weight, all.base_weight);
    EXPECT_EQ(test.run(16).spline_weight, all.spline_weight);
  });
}

TYPED_TEST(SplineKernels, KeepANanOrAnInfinityToItsOwnSample) {
  constexpr TypeParam kInfinity = std::numeric_limits<TypeParam>::infinity();
  RandomStream random(4);
  for (int trial = 0; trial < 54; ++trial) {
    const SplineProblem<TypeParam> shape{.batch = 9,
                                         .inputs = 1,
                                         .outputs = 1,
                                         .grid = 1 + random.below(40),
                                         .degree = 1 + random.below(4),
                                         .order = trial / 9,
                                         .extension = trial % 3,
                                         .base = trial / 3 % 3};
    Case<TypeParam> test(random, shape, false);
    for_each_vector_target([&] {
      const Results<TypeParam> before = test.run();
      std::ranges::copy(std::array{kNan<TypeParam>, kInfinity, -kInfinity}, test.x.begin());
      const Results<TypeParam> after = test.run();
      EXPECT_TRUE(std::isnan(after.y[0]) && std::isnan(after.x[0]) && std::isnan(after.base_weight[0])) << trial;
      EXPECT_TRUE(std::equal(after.y.begin() + 3, after.y.end(), before.y.begin() + 3)) << trial;
      EXPECT_TRUE(std::equal(after.x.begin() + 3, after.x.end(), before.x.begin() + 3)) << trial;
    });
  }
}

TYPED_TEST(SplineKernels, UseOnlyTheLiveCoefficients) {
  RandomStream random(5);
  for (int degree = 1; degree <= kMaxSplineDegree; ++degree) {
    Case<TypeParam> test(random, {.batch = 20, .inputs = 1, .outputs = 1, .grid = 9, .degree = degree}, false);
    for (auto& x : test.x) x = random.uniform(test.knots[degree + 4], test.knots[degree + 5]);
    const Results<TypeParam> before = test.run();
    std::fill_n(test.coefficients.begin(), 4, kNan<TypeParam>);
    std::fill_n(test.coefficients.rbegin(), 4, kNan<TypeParam>);
    const Results<TypeParam> after = test.run();
    EXPECT_EQ(after.y, before.y);
    EXPECT_EQ(after.x, before.x);
  }
}

TEST(SplinePieces, AgreeWithCoxDeBoor) {
  RandomStream random(6);
  for (int trial = 0; trial < 210; ++trial) {
    const int degree = 1 + trial % 7;
    const int extension = trial % 3;
    const int grid = 1 + random.below(12);
    const std::vector<double> knots = random_knots<double>(random, grid, degree);
    const SplinePieces pieces(knots, degree, static_cast<SplineExtension>(extension));
    for (int point = 0; point < 20; ++point) {
      const double x = random_point(random, knots.data(), grid, degree);
      const int order = point % 5;
      std::array<double, kMaxSplineDegree + 1> live{};
      const int first = pieces.evaluate(x, order, live.data());
      ASSERT_TRUE(first >= 0 && first < grid);
      const auto expected = testing::reference_basis(knots.data(), grid, degree, extension, order, x);
      double size = std::pow(pieces.piece(pieces.find(x)).scale, order);
      for (const auto value : expected) size = std::max<double>(size, std::abs(value));
      for (int m = 0; m < grid + degree; ++m) {
        ASSERT_NEAR(m >= first && m <= first + degree ? live[m - first] : 0, expected[m], 1e-12 * size)
            << "trial " << trial << ", order " << order << ", x " << x;
      }
    }
  }
}

}  // namespace
}  // namespace ansatz::detail
