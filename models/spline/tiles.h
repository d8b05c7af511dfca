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
#include <type_traits>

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
  constexpr std::int64_t kLeastWork = 4096;
  const std::int64_t work = problem.batch * problem.inputs * (1 + problem.outputs / 32);
  return static_cast<int>(std::clamp<std::int64_t>(work / kLeastWork, 1, thread_count()));
}

/// The transpose of one block of samples of a [batch, inputs] array, for a cache line's worth of inputs.
template <class T>
class Columns {
 public:
  static constexpr int kCount = kCacheLine<T>;

  explicit Columns(const SplineProblem<T>& problem)
      : inputs_(problem.inputs), values_(std::min<std::int64_t>(inputs_, kCount) * kStride) {}

  T* operator[](std::int64_t column) const { return values_.data() + column * kStride; }

  /// Pads each column with zeros, so that whole vectors can be read.
  void read(const T* array, IndexRange samples, IndexRange inputs) {
    for_entries(array, samples, inputs, [](T entry, T& own) { own = entry; });
    for (std::int64_t i = 0; i < inputs.size(); ++i) std::fill_n((*this)[i] + samples.size(), kCacheLine<T>, T{0});
  }

  void write(T* array, IndexRange samples, IndexRange inputs, bool add) const {
    if (add) {
      for_entries(array, samples, inputs, [](T& entry, T own) { entry += own; });
    } else {
      for_entries(array, samples, inputs, [](T& entry, T own) { entry = own; });
    }
  }

 private:
  // The extra line also spreads the columns over the cache's sets.
  static constexpr std::int64_t kStride = kSplineBlock + kCacheLine<T>;

  template <class Entry, class Body>
  void for_entries(Entry* array, IndexRange samples, IndexRange inputs, const Body& body) const {
    Entry* row = array + samples.begin * inputs_ + inputs.begin;
    T* own = values_.data();
    for (std::int64_t b = 0; b < samples.size(); ++b, row += inputs_, ++own) {
#pragma GCC unroll 16
      for (int i = 0; i < kCount; ++i) {
        if (i < inputs.size()) body(row[i], own[i * kStride]);
      }
    }
  }

  std::int64_t inputs_;
  Scratch<T> values_;
};

/// Calls body(std::integral_constant<int, degree>).
template <int kDegree = 1, class Body>
[[gnu::always_inline]] inline void with_degree(int degree, const Body& body) {
  if (degree == kDegree) {
    body(std::integral_constant<int, kDegree>{});
  } else if constexpr (kDegree < kMaxSplineDegree) {
    with_degree<kDegree + 1>(degree, body);
  }
}

}  // namespace ansatz::detail
