// How the CPU kernels cut a problem into pieces that stay in the caches.
#pragma once

#include <ansatz/core/threads.h>
#include <ansatz/cuda/spline_problem.h>
#include <ansatz/models/kan_options.h>
#include <ansatz/models/spline/pieces.h>
#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cstdint>
#include <new>

namespace ansatz::detail {

/// The weights of an input are prepared once for a block of this many samples, and a slab of this many outputs.
constexpr int kSplineBlock = 1024;
template <class T>
constexpr int kSlab = 512 / sizeof(T);
template <class T>
constexpr int kCacheLine = 64 / sizeof(T);

struct IndexRange {
  std::int64_t begin;
  std::int64_t end;

  [[nodiscard]] std::int64_t size() const { return end - begin; }
  /// At most `most` indices from `first` on.
  [[nodiscard]] IndexRange from(std::int64_t first, std::int64_t most) const {
    return {first, std::min(first + most, end)};
  }
};

constexpr std::int64_t round_up(std::int64_t count, std::int64_t step) { return (count + step - 1) / step * step; }

/// Aligned for any vector, and not initialised.
template <class T>
class Scratch {
 public:
  explicit Scratch(std::int64_t size) : values_(hwy::AllocateAligned<T>(std::max<std::int64_t>(size, 1))) {
    if (!values_) throw std::bad_alloc();
  }
  [[nodiscard]] T* data() const { return values_.get(); }

 private:
  hwy::AlignedFreeUniquePtr<T[]> values_;
};

/// A spline that fades to zero is one on a grid with this many more intervals at each end, where its coefficients are
/// zero. The kernels work on that wider grid.
template <class T>
int margin_of(const SplineProblem<T>& problem) {
  return static_cast<SplineExtension>(problem.extension) == SplineExtension::kZero ? problem.degree : 0;
}

template <class T>
int intervals_of(const SplineProblem<T>& problem) {
  return problem.grid + 2 * margin_of(problem);
}

/// As many threads as have enough to do.
template <class T>
int threads_for(const SplineProblem<T>& problem) {
  // With less, waking a thread costs more than it saves.
  constexpr std::int64_t kLeastWork = 4096;
  const std::int64_t work = problem.batch * problem.inputs * (1 + problem.outputs / 32);
  return static_cast<int>(std::clamp<std::int64_t>(work / kLeastWork, 1, thread_count()));
}

}  // namespace ansatz::detail
