// Threads share out the samples. A sample's outputs stay in registers while a few inputs add their live rows to them.
#include <ansatz/models/spline/cpu_kernels.h>
#include <ansatz/models/spline/tiles.h>

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/spline/cpu_forward.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <ansatz/models/spline/basis-inl.h>
#include <ansatz/models/spline/panel-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {
namespace {

constexpr int kTile = 64;

/// An input of the group that is being added.
template <class T>
struct Member {
  explicit Member(const SplineProblem<T>& problem) : basis(problem), panel(problem) {}

  LiveBasis<T> live;
  Basis<T> basis;
  Panel<T> panel;
};

/// Adds to kVectors of each row of `sums`, from `column` on. kLive is degree + 1, or 0 to read it from `live`.
template <int kLive, int kVectors, class T>
HWY_NOINLINE void add_edges(std::span<const Member<T>> group, int live, int count, std::int64_t width, int column,
                            T* sums) {
  sums += column;
  for (int b = 0; b < count; ++b, sums += width) {
    std::array<Vector<T>, kVectors> totals;
    ANSATZ_UNROLL
    for (int v = 0; v < kVectors; ++v) totals[v] = load(sums + v * kLanes<T>);
    for (const Member<T>& member : group) {
      // A lone vector's additions would wait for each other, so each input gets a sum of its own.
      const Vector<T> before = totals[0];
      if (kVectors == 1) totals[0] = all<T>(0);
      const auto add_row = [&](int function, const T* row) HWY_ATTR {
        const Vector<T> value = all(member.live.values[function][b]);
        ANSATZ_UNROLL
        for (int v = 0; v < kVectors; ++v) totals[v] = hn::MulAdd(value, load(row + v * kLanes<T>), totals[v]);
      };
      const T* base = member.panel.data() + column;
      const T* rows = base + member.live.first[b] * width;
      add_row(0, base);
      if constexpr (kLive > 0) {
        ANSATZ_UNROLL
        for (int m = 1; m <= kLive; ++m) add_row(m, rows + m * width);
      } else {
        for (int m = 1; m <= live; ++m) add_row(m, rows + m * width);
      }
      if (kVectors == 1) totals[0] = totals[0] + before;
    }
    ANSATZ_UNROLL
    for (int v = 0; v < kVectors; ++v) store(totals[v], sums + v * kLanes<T>);
  }
}

/// One thread's work and memory.
template <class T>
class Forward {
 public:
  explicit Forward(const SplineProblem<T>& problem)
      : problem_(problem),
        width_(width_of<T>(problem.outputs)),
        x_(problem),
        scale_(problem),
        padded_(width_ == problem.outputs ? 0 : std::min<std::int64_t>(problem.batch, kSplineBlock) * width_) {
    // The group's weights should stay in the first cache.
    const std::int64_t size = std::min<std::int64_t>(problem.inputs, width_ == kLanes<T> ? 8 : 4);
    group_.reserve(size);
    for (std::int64_t i = 0; i < size; ++i) group_.emplace_back(problem);
  }

  void run_block(IndexRange samples, IndexRange slab, T* y) {
    y += samples.begin * problem_.outputs + slab.begin;
    T* sums = width_ == problem_.outputs ? y : padded_.data();
    std::fill_n(sums, samples.size() * width_, T{0});
    const IndexRange inputs{0, problem_.inputs};
    for (std::int64_t first = 0; first < inputs.end; first += Columns<T>::kCount) {
      const IndexRange window = inputs.from(first, Columns<T>::kCount);
      x_.read(problem_.x, samples, window);
      if (problem_.scale != nullptr) scale_.read(problem_.scale, samples, window);
      for (std::int64_t i = first; i < window.end; i += std::ssize(group_)) {
        add_group(window.from(i, std::ssize(group_)), i - first, static_cast<int>(samples.size()), slab, sums);
      }
    }
    if (sums == y) return;
    for (std::int64_t b = 0; b < samples.size(); ++b, sums += width_, y += problem_.outputs) {
      for (std::int64_t o = 0; o < slab.size(); o += kLanes<T>) store(load(sums + o), y + o, slab.size() - o);
    }
  }

 private:
  template <int kLive, int kMostVectors>
  void add_tile(std::span<const Member<T>> group, int count, int vectors, T* sums) const {
    for_tiles<kMostVectors>(0, vectors, [&](auto size, int vector) HWY_ATTR {
      add_edges<kLive, size()>(group, problem_.degree + 1, count, width_, vector * kLanes<T>, sums);
    });
  }

  void add_group(IndexRange inputs, std::int64_t first_column, int samples, IndexRange slab, T* sums) {
    const std::span group(group_.data(), inputs.size());
    const int live = problem_.degree + 1;
    const bool few_samples = samples * live < intervals_of(problem_);
    for (std::int64_t i = 0; i < inputs.size(); ++i) {
      group[i].basis.select(inputs.begin + i);
      if (!few_samples) group[i].panel.pack(inputs.begin + i, slab, group[i].panel.rows());
    }
    for (int first = 0; first < samples; first += kTile, sums += kTile * width_) {
      const int count = std::min(kTile, samples - first);
      for (std::int64_t i = 0; i < inputs.size(); ++i) {
        const Samples<T> tile{.x = x_[first_column + i] + first,
                              .scale = problem_.scale != nullptr ? scale_[first_column + i] + first : nullptr,
                              .count = count,
                              .with_slopes = false};
        group[i].basis.evaluate(tile, group[i].live);
        for (int b = 0; few_samples && b < count; ++b) {
          group[i].panel.pack(inputs.begin + i, slab, {group[i].live.first[b], group[i].live.first[b] + live});
        }
      }
      if (live == 4) {
        add_tile<4, 8>(group, count, vectors_in<T>(slab), sums);
      } else {
        add_tile<0, 4>(group, count, vectors_in<T>(slab), sums);
      }
    }
  }

  const SplineProblem<T>& problem_;
  std::int64_t width_;
  Columns<T> x_;
  Columns<T> scale_;
  Scratch<T> padded_;
  std::vector<Member<T>> group_;
};

/// `share` counts through the samples of the first slab of outputs, then those of the second, and so on.
template <class T>
void forward_share(const SplineProblem<T>& problem, IndexRange share, T* y) {
  Forward<T> forward(problem);
  for (std::int64_t at = share.begin; at < share.end;) {
    const IndexRange slab = IndexRange{0, problem.outputs}.from(at / problem.batch * kSlab<T>, kSlab<T>);
    const IndexRange samples =
        IndexRange{0, problem.batch}.from(at % problem.batch, share.from(at, kSplineBlock).size());
    forward.run_block(samples, slab, y);
    at += samples.size();
  }
}

void forward_float(const SplineProblem<float>& problem, IndexRange share, float* y) {
  forward_share(problem, share, y);
}
void forward_double(const SplineProblem<double>& problem, IndexRange share, double* y) {
  forward_share(problem, share, y);
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE::spline

namespace ansatz::detail::HWY_NAMESPACE {
using spline::forward_double;
using spline::forward_float;
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(forward_float);
HWY_EXPORT(forward_double);

template <class T>
void spline_forward(const SplineProblem<T>& problem, T* y) {
  const std::int64_t slabs = round_up(problem.outputs, kSlab<T>) / kSlab<T>;
  parallel_shares(slabs * problem.batch, threads_for(problem), [&](int, std::int64_t begin, std::int64_t end) {
    if constexpr (std::is_same_v<T, float>) {
      HWY_DYNAMIC_DISPATCH(forward_float)(problem, {begin, end}, y);
    } else {
      HWY_DYNAMIC_DISPATCH(forward_double)(problem, {begin, end}, y);
    }
  });
}

template void spline_forward(const SplineProblem<float>&, float*);
template void spline_forward(const SplineProblem<double>&, double*);

}  // namespace ansatz::detail
#endif
