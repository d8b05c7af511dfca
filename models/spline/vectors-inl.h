// Vectors of float or double, and the ways to move them that the spline kernels need. Highway includes this once for
// each target.
#if defined(ANSATZ_SPLINE_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ANSATZ_SPLINE_VECTORS_INL_H
#undef ANSATZ_SPLINE_VECTORS_INL_H
#else
#define ANSATZ_SPLINE_VECTORS_INL_H
#endif

#include <ansatz/core/jets/tiles.h>
#include <ansatz/models/spline/tiles.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {

namespace hn = hwy::HWY_NAMESPACE;
template <class T>
using Tag = hn::CappedTag<T, kCacheLine<T>>;
template <class T>
using Vector = hn::Vec<Tag<T>>;
template <class T>
using Index = hwy::MakeSigned<T>;
template <class T>
constexpr int kLanes = hn::MaxLanes(Tag<T>());
/// The lanes in 128 bits, within which shuffles are cheap.
template <class T>
constexpr int kRun = std::min<int>(kLanes<T>, 16 / sizeof(T));

template <class T>
HWY_INLINE Vector<T> all(T value) {
  return hn::Set(Tag<T>(), value);
}

template <class T>
HWY_INLINE Vector<T> load(const T* from) {
  return hn::LoadU(Tag<T>(), from);
}

template <class T>
HWY_INLINE void store(Vector<T> value, T* to) {
  hn::StoreU(value, Tag<T>(), to);
}

/// Reads at most `count` values; the other lanes are zero.
template <class T>
HWY_INLINE Vector<T> load(const T* from, std::int64_t count) {
  if (count >= kLanes<T>) return load(from);
#if HWY_MEM_OPS_MIGHT_FAULT
  std::array<T, kLanes<T>> lanes{};
  std::copy_n(from, count, lanes.data());
  return load(lanes.data());
#else
  return hn::MaskedLoad(hn::FirstN(Tag<T>(), count), Tag<T>(), from);
#endif
}

/// Writes at most `count` values.
template <class T>
HWY_INLINE void store(Vector<T> value, T* to, std::int64_t count) {
  if (count >= kLanes<T>) return store(value, to);
#if HWY_MEM_OPS_MIGHT_FAULT
  std::array<T, kLanes<T>> lanes;
  store(value, lanes.data());
  std::copy_n(lanes.data(), count, to);
#else
  hn::BlendedStore(value, hn::FirstN(Tag<T>(), count), Tag<T>(), to);
#endif
}

/// Joins the runs at source(lane), source(lane + kRun), and so on.
template <class D, class Source>
HWY_INLINE hn::Vec<D> join_runs(D tag, const Source& source, int lane) {
#if HWY_TARGET == HWY_SCALAR
  return hn::LoadU(tag, source(lane));
#else
  constexpr int kCount = hn::MaxLanes(D());
  if constexpr (kCount == kRun<hn::TFromD<D>>) {
    return hn::LoadU(tag, source(lane));
  } else {
    const hn::Half<D> half;
    return hn::Combine(tag, join_runs(half, source, lane + kCount / 2), join_runs(half, source, lane));
  }
#endif
}

/// Each lane of result n is source(lane)[n]. That is several times quicker than a gather for each n.
template <class T, class Source>
HWY_INLINE std::array<Vector<T>, kRun<T>> gather_runs(const Source& source) {
  std::array<Vector<T>, kRun<T>> rows;
  ANSATZ_UNROLL
  for (int n = 0; n < kRun<T>; ++n) rows[n] = join_runs(Tag<T>(), source, n);
#if HWY_TARGET != HWY_SCALAR
  ANSATZ_UNROLL
  for (int round = 1; round < kRun<T>; round *= 2) {
    const std::array<Vector<T>, kRun<T>> before = rows;
    ANSATZ_UNROLL
    for (int n = 0; n < kRun<T> / 2; ++n) {
      rows[2 * n] = hn::InterleaveLower(Tag<T>(), before[n], before[n + kRun<T> / 2]);
      rows[2 * n + 1] = hn::InterleaveUpper(Tag<T>(), before[n], before[n + kRun<T> / 2]);
    }
  }
#endif
  return rows;
}

/// Lane n is the sum of the lanes of vector n at `from`. With a smaller kCount, those sums are not yet complete.
template <class T, int kCount = kLanes<T>>
HWY_INLINE Vector<T> sums_of_lanes(const T* from) {
#if HWY_TARGET == HWY_SCALAR
  return load(from);
#else
  if constexpr (kCount == 1) {
    return load(from);
  } else {
    const Tag<T> tag;
    const Vector<T> lower = sums_of_lanes<T, kCount / 2>(from);
    const Vector<T> upper = sums_of_lanes<T, kCount / 2>(from + kCount / 2 * kLanes<T>);
    return hn::ConcatEven(tag, upper, lower) + hn::ConcatOdd(tag, upper, lower);
  }
#endif
}

/// Sets the transpose of a matrix with these rows and columns, or adds to it.
template <bool kAdd, class T>
void transpose(const T* from, std::int64_t from_stride, T* to, std::int64_t to_stride, std::int64_t rows,
               std::int64_t columns) {
  const auto move = [&](std::int64_t row, std::int64_t column) {
    T& entry = to[column * to_stride + row];
    entry = kAdd ? entry + from[row * from_stride + column] : from[row * from_stride + column];
  };
  std::int64_t row = 0;
  for (; row + kLanes<T> <= rows; row += kLanes<T>) {
    std::int64_t column = 0;
    for (; column + kRun<T> <= columns; column += kRun<T>) {
      const T* corner = from + row * from_stride + column;
      const auto run = gather_runs<T>([&](int lane) { return corner + lane * from_stride; });
      ANSATZ_UNROLL
      for (int n = 0; n < kRun<T>; ++n) {
        T* entries = to + (column + n) * to_stride + row;
        store(kAdd ? load(entries) + run[n] : run[n], entries);
      }
    }
    for (; column < columns; ++column) {
      ANSATZ_UNROLL
      for (int lane = 0; lane < kLanes<T>; ++lane) move(row + lane, column);
    }
  }
  for (; row < rows; ++row) {
#pragma GCC unroll 4
    for (std::int64_t column = 0; column < columns; ++column) move(row, column);
  }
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
    array += samples.begin * inputs_ + inputs.begin;
    transpose<false>(array, inputs_, values_.data(), kStride, samples.size(), inputs.size());
    for (std::int64_t i = 0; i < inputs.size(); ++i) store(all<T>(0), (*this)[i] + samples.size());
  }

  void write(T* array, IndexRange samples, IndexRange inputs, bool add) const {
    array += samples.begin * inputs_ + inputs.begin;
    (add ? transpose<true, T> : transpose<false, T>)(values_.data(), kStride, array, inputs_, inputs.size(),
                                                     samples.size());
  }

 private:
  // The extra line also spreads the columns over the cache's sets.
  static constexpr std::int64_t kStride = kSplineBlock + kCacheLine<T>;

  std::int64_t inputs_;
  Scratch<T> values_;
};

}  // namespace ansatz::detail::HWY_NAMESPACE::spline
HWY_AFTER_NAMESPACE();

#endif
