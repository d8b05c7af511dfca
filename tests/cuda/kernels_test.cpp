// The CUDA kernels' source, run by the emulator, against the CPU's kernels.
#include "cuda/emulator.h"

#include <ansatz/core/random.h>
#include <ansatz/core/threads.h>
#include <ansatz/cuda/spline_backward.h>
#include <ansatz/cuda/spline_forward.h>
#include <ansatz/models/spline/cpu_kernels.h>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <limits>

namespace ansatz::testing {
namespace {

using detail::RandomStream;
using detail::SplineGradients;
using detail::SplineProblem;
using detail::gpu::Limits;

#ifdef ANSATZ_SANITIZE_THREAD
constexpr int kRandomTrials = 21;
#else
constexpr int kRandomTrials = 42;
#endif

/// So tight that small problems stride over the grid, walk through chunks, and run out of room.
constexpr Limits kTightLimits{.blocks = 2, .busy_blocks = 3, .staged = 200, .workspace = 3000, .copies = 7};

struct Shape {
  int batch;
  int inputs;
  int outputs;
  int grid = 4;
  int degree = 3;
  int order = 0;
  int extension = 0;
  int base = 0;
  bool scaled = true;
  std::bitset<5> wanted = 0b11111;  ///< By the order of SplineGradients' members.
};

/// The five gradients and then y. What is not wanted is empty.
template <class T>
struct Results : std::array<std::vector<T>, 6> {
  explicit Results(const Shape& s) {
    const int edges = s.inputs * s.outputs;
    const std::array sizes{s.batch * s.inputs, s.batch * s.inputs, edges * (s.grid + s.degree), edges, edges};
    for (int n = 0; n < 5; ++n) (*this)[n].assign(s.wanted[n] ? sizes[n] : 0, std::numeric_limits<T>::quiet_NaN());
    y().assign(s.batch * s.outputs, std::numeric_limits<T>::quiet_NaN());
  }

  std::vector<T>& y() { return this->back(); }
  SplineGradients<T> gradients() {
    const auto data = [&](int n) { return (*this)[n].empty() ? nullptr : (*this)[n].data(); };
    return {data(0), data(1), data(2), data(3), data(4)};
  }
};

template <class T>
struct Layer {
  Layer(const Shape& s, std::uint64_t seed) : shape(s) {
    RandomStream random(seed);
    const auto draw = [&](int count, double radius) {
      std::vector<T> numbers(count);
      for (T& number : numbers) number = static_cast<T>(random.uniform(-radius, radius));
      return numbers;
    };
    const int count = s.grid + 2 * s.degree + 1;
    knots = draw(s.inputs * count, 0.3);
    for (int n = 0; n < s.inputs * count; ++n) knots[n] = (knots[n] + n % count - s.degree) * 2 / s.grid - 1;
    // Polynomials are followed a little way out, and the other extensions past the last knot. Some points are knots.
    const int reach = s.extension == 0 ? 1 : s.degree + 1;
    x = draw(s.batch * s.inputs, 1 + 2.0 * reach / s.grid);
    for (int n = 0; n < s.batch * s.inputs; n += 1 + random.below(8)) {
      const int skipped = s.extension == 0 ? s.degree : 0;
      x[n] = knots[n % s.inputs * count + skipped + random.below(count - 2 * skipped)];
    }
    scale = draw(s.batch * s.inputs, 1);
    coefficients = draw(s.inputs * (s.grid + s.degree) * s.outputs, 1);
    base_weight = draw(s.inputs * s.outputs, 1);
    spline_weight = draw(s.inputs * s.outputs, 1);
    upstream = draw(s.batch * s.outputs, 1);
  }

  SplineProblem<T> problem() const {
    return {.batch = shape.batch,
            .inputs = shape.inputs,
            .outputs = shape.outputs,
            .grid = shape.grid,
            .degree = shape.degree,
            .order = shape.order,
            .extension = shape.extension,
            .base = shape.base,
            .x = x.data(),
            .scale = shape.scaled ? scale.data() : nullptr,
            .knots = knots.data(),
            .coefficients = coefficients.data(),
            .base_weight = base_weight.data(),
            .spline_weight = spline_weight.data()};
  }

  Results<T> on_cpu() const {
    // ThreadSanitizer cannot see how OpenMP orders its threads.
    detail::set_thread_count(1);
    Results<T> results(shape);
    detail::spline_forward(problem(), results.y().data());
    detail::spline_backward(problem(), upstream.data(), results.gradients());
    return results;
  }

  Results<T> emulated(const Emulator& device, bool deterministic, const Limits& limits = {}) const {
    Results<T> results(shape);
    const SplineGradients<T> gradients = results.gradients();
    std::vector<T> workspace(detail::gpu::spline_workspace_size(problem(), gradients, deterministic, limits),
                             std::numeric_limits<T>::quiet_NaN());
    detail::gpu::launch_spline_forward(device, problem(), results.y().data(), limits);
    detail::gpu::launch_spline_backward(device, problem(), upstream.data(), gradients, deterministic, workspace.data(),
                                        limits);
    return results;
  }

  Shape shape;
  std::vector<T> x, scale, knots, coefficients, base_weight, spline_weight, upstream;
};

template <class T>
void expect_close(const Results<T>& actual, const Results<T>& expected) {
  for (std::size_t n = 0; n < actual.size(); ++n) {
    T size = 1;
    for (const T number : expected[n]) size = std::max(size, std::abs(number));
    const T tolerance = 500 * std::numeric_limits<T>::epsilon() * size;
    EXPECT_THAT(actual[n], ::testing::Pointwise(::testing::DoubleNear(tolerance), expected[n])) << "result " << n;
  }
}

template <class T>
void compare(const Shape& s, std::uint64_t seed, const Limits& limits) {
  SCOPED_TRACE(fmt::format("seed {}: {} x {} x {}, grid {}, degree {}, order {}, extension {}, base {}, {} bytes", seed,
                           s.batch, s.inputs, s.outputs, s.grid, s.degree, s.order, s.extension, s.base, sizeof(T)));
  const Layer<T> layer(s, seed);
  const Results<T> expected = layer.on_cpu();
  for (const bool deterministic : {false, true}) {
    const Emulator device{.schedule = seed, .contiguous = seed % 4 == 3};
    expect_close(layer.emulated(device, deterministic, limits), expected);
  }
}

TEST(EmulatedKernels, MatchTheCpuOnRandomLayers) {
  for (int trial = 0; trial < kRandomTrials; ++trial) {
    RandomStream random(trial, "shape");
    const auto one_of = [&](std::initializer_list<int> sizes) {
      return sizes.begin()[random.below(static_cast<int>(sizes.size()))];
    };
    Shape shape{.batch = one_of({1, 7, 33, 130}),
                .inputs = one_of({1, 2, 3, 5, 13}),
                .outputs = one_of({1, 2, 3, 5, 11, 17, 33}),
                .grid = one_of({1, 2, 5, 40}),
                .degree = 1 + trial % 7,
                .order = one_of({0, 0, 1, 2, 3, 8}),
                .extension = trial % 3,
                .base = one_of({0, 0, 1, 2}),
                .scaled = random.below(2) == 0,
                .wanted = trial % 2 == 0 ? 0b11111U : 1U + random.below(31)};
    shape.batch = std::min(shape.batch, 1 + 2500 / (shape.inputs * shape.outputs));
    (random.below(2) == 0 ? compare<float> : compare<double>)(shape, trial,
                                                              random.below(2) == 0 ? kTightLimits : Limits{});
  }
}

TEST(EmulatedKernels, MatchTheCpuAcrossTilesOfEveryAxis) {
  compare<double>({.batch = 5, .inputs = 5, .outputs = 131}, 1, {});
  compare<double>({.batch = 6, .inputs = 131, .outputs = 1, .degree = 7, .extension = 2}, 2, kTightLimits);
  compare<float>({.batch = 400, .inputs = 1, .outputs = 1, .extension = 1}, 3, {});
  compare<float>({.batch = 7, .inputs = 67, .outputs = 5}, 5, kTightLimits);
  // Each block stages several tiles in turn.
  compare<double>({.batch = 9, .inputs = 11, .outputs = 32}, 4, {.blocks = 2, .busy_blocks = 6});
}

TEST(EmulatedKernels, RepeatEveryBitUnderAnyScheduleWhenDeterministic) {
  const Layer<float> layer({.batch = 150, .inputs = 2, .outputs = 5}, 0);
  const Results<float> first = layer.emulated({}, true);
  EXPECT_EQ(layer.emulated({.schedule = 1}, true), first);
  EXPECT_EQ(layer.emulated({.schedule = 2}, true, {.blocks = 1}), first);
}

TEST(EmulatedKernels, ShowANanInItsOwnSampleAtAnyOrder) {
  for (const int extension : {0, 1, 2}) {
    Layer<double> layer(
        {.batch = 2, .inputs = 2, .outputs = 1, .order = 2 * extension, .extension = extension, .base = 2}, 0);
    layer.x[1] = std::nan("");
    Results<double> results = layer.emulated({}, false);
    const auto nan = ::testing::IsNan();
    EXPECT_THAT(results.y(), ::testing::ElementsAre(nan, Not(nan)));
    EXPECT_THAT(results[0], ::testing::ElementsAre(Not(nan), nan, Not(nan), Not(nan)));
  }
}

TEST(EmulatedKernels, GiveZerosForEmptySums) {
  for (const Shape& shape : {Shape{0, 2, 3}, Shape{4, 0, 3}, Shape{4, 2, 0}}) {
    for (const std::vector<double>& result : Layer<double>(shape, 0).emulated({}, true)) {
      EXPECT_THAT(result, ::testing::Each(0.0));
    }
  }
}

// Of the 17 GB of coefficients, only the pages that are touched exist.
TEST(EmulatedKernels, ReachCoefficientsBeyondTwoToThe32) {
  constexpr int kGrid = 1 << 20;
  constexpr std::int64_t kOutputs = 4100;
  constexpr std::size_t kBytes = (kGrid + 1) * kOutputs * sizeof(float);
  void* memory = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) GTEST_SKIP() << "the system does not lend that much address space";
  auto* coefficients = static_cast<float*>(memory);
  std::fill_n(coefficients + kGrid * kOutputs, kOutputs, 8.0F);
  std::vector<float> knots(kGrid + 3);
  for (int n = 0; n < kGrid + 3; ++n) knots[n] = static_cast<float>(n - 1);
  const std::vector<float> ones(kOutputs, 1);
  const float x = kGrid - 0.25F;
  const SplineProblem<float> problem{.batch = 1,
                                     .inputs = 1,
                                     .outputs = kOutputs,
                                     .grid = kGrid,
                                     .degree = 1,
                                     .base = 2,
                                     .x = &x,
                                     .knots = knots.data(),
                                     .coefficients = coefficients,
                                     .base_weight = ones.data(),
                                     .spline_weight = ones.data()};
  const Emulator device;
  float slope = 0;
  detail::gpu::launch_spline_backward<const Emulator, float>(device, problem, ones.data(), {.x = &slope}, false,
                                                             nullptr);
  EXPECT_EQ(slope, 8 * kOutputs);
  std::vector<float> y(kOutputs);
  detail::gpu::launch_spline_forward(device, problem, y.data(), {.blocks = 2});
  EXPECT_THAT(y, ::testing::Each(6.0F));
  munmap(memory, kBytes);
}

/// Looks at launches without running them.
struct LaunchInspector {
  template <class Kernel>
  void launch(const Kernel& kernel, std::int64_t blocks) {
    within_limits = within_limits && blocks >= 1 && blocks <= Limits{}.blocks &&
                    detail::gpu::shared_bytes(kernel) <= detail::gpu::kMaxSharedBytes;
  }
  void zero(void* /*address*/, std::size_t /*bytes*/) {}

  bool within_limits = true;
};

TEST(Launches, StayWithinAGpusLimitsAtAnySize) {
  double number = 0;
  const SplineGradients<double> all{&number, &number, &number, &number, &number};
  for (const std::int64_t batch : {std::int64_t{1}, std::int64_t{1000}, std::int64_t{1} << 34}) {
    for (const int inputs : {1, 2, 3, 7, 16, 32, 100, 128, 1000000}) {
      for (const int outputs : {1, 2, 3, 4, 5, 8, 16, 31, 32, 33, 1000000}) {
        for (const int grid : {1, 7, 23, 1000}) {
          const SplineProblem<double> problem{
              .batch = batch, .inputs = inputs, .outputs = outputs, .grid = grid, .degree = 7};
          LaunchInspector device;
          detail::gpu::launch_spline_forward(device, problem, &number);
          detail::gpu::launch_spline_backward(device, problem, &number, all, false, &number);
          ASSERT_TRUE(device.within_limits) << batch << " x " << inputs << " x " << outputs << ", grid " << grid;
          ASSERT_LE(detail::gpu::spline_workspace_size(problem, all, true), Limits{}.workspace);
        }
      }
    }
  }
}

}  // namespace
}  // namespace ansatz::testing
