// Threads share out the inputs, so each owns its gradients. Samples that lie in one interval are taken together, while
// the sums for that interval's live rows stay in registers.
#include <ansatz/models/spline/cpu_kernels.h>
#include <ansatz/models/spline/tiles.h>

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/spline/cpu_backward.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <ansatz/models/spline/basis-inl.h>
#include <ansatz/models/spline/panel-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {
namespace {

constexpr int kRegisters = HWY_ARCH_X86 && HWY_MAX_BYTES < 64 ? 16 : 32;
constexpr int kEndOfList = -1;

/// Calls body(std::integral_constant<int, degree>).
template <int kDegree = 1, class Body>
HWY_INLINE void with_degree(int degree, const Body& body) {
  if (degree == kDegree) {
    body(std::integral_constant<int, kDegree>{});
  } else if constexpr (kDegree < kMaxSplineDegree) {
    with_degree<kDegree + 1>(degree, body);
  }
}

/// For each interval, a linked list of a tile's samples in it.
struct Buckets {
  explicit Buckets(int intervals) : heads(intervals, kEndOfList) {}

  template <class Interval>
  void fill(const Interval* intervals, int count) {
    std::ranges::fill(heads, kEndOfList);
    for (int b = count - 1; b >= 0; --b) {
      next[b] = heads[intervals[b]];
      heads[intervals[b]] = b;
    }
  }

  std::vector<int> heads;
  std::array<int, LiveBasis<float>::kSamples> next{};
};

/// One input and a tile of samples. For each sample b and live function f, with its row of the panels,
///   sums[row] += values[f][b] * upstream[b]   and   products[b] += factors[f][b] * weights[row] * upstream[b],
/// where a sample's products are folded to one vector. Its lanes are summed later, for many samples at once.
template <class T>
struct Pass {
  int count;
  std::int64_t width;
  const Index<T>* first;
  const typename LiveBasis<T>::Rows* values;
  const typename LiveBasis<T>::Rows* factors;
  const T* upstream;
  const T* weights;
  T* sums;      ///< May be null.
  T* products;  ///< May be null.
};

/// The sums of the base function and of one interval's B-splines, at kVectors from a column on.
template <int kLive, int kVectors, class T>
class Held {
 public:
  HWY_INLINE Held(const Pass<T>& pass, int column) : pass_(pass), column_(column) { load_row(0, column); }

  HWY_INLINE void open(std::int64_t interval) {
    start_ = interval * pass_.width + column_;
    ANSATZ_UNROLL
    for (int f = 1; f <= kLive; ++f) load_row(f, offset(f));
  }

  HWY_INLINE void add(std::int64_t b) {
    Row seeds;
    ANSATZ_UNROLL
    for (int v = 0; v < kVectors; ++v) seeds[v] = load(pass_.upstream + b * pass_.width + column_ + v * kLanes<T>);
    if (pass_.sums != nullptr) {
      ANSATZ_UNROLL
      for (int f = 0; f <= kLive; ++f) {
        const Vector<T> value = all((*pass_.values)[f][b]);
        ANSATZ_UNROLL
        for (int v = 0; v < kVectors; ++v) sums_[f][v] = hn::MulAdd(value, seeds[v], sums_[f][v]);
      }
    }
    if (pass_.products != nullptr) {
      Row edges;
      ANSATZ_UNROLL
      for (int f = 0; f <= kLive; ++f) {
        const Vector<T> factor = all((*pass_.factors)[f][b]);
        ANSATZ_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          const Vector<T> weight = load(pass_.weights + offset(f) + v * kLanes<T>);
          edges[v] = f == 0 ? factor * weight : hn::MulAdd(factor, weight, edges[v]);
        }
      }
      T* products = pass_.products + b * kLanes<T>;
      Vector<T> total = column_ > 0 ? load(products) : all<T>(0);
      ANSATZ_UNROLL
      for (int v = 0; v < kVectors; ++v) total = hn::MulAdd(edges[v], seeds[v], total);
      store(total, products);
    }
  }

  HWY_INLINE void close() {
    ANSATZ_UNROLL
    for (int f = 1; f <= kLive; ++f) store_row(f);
  }

  HWY_INLINE void finish() { store_row(0); }

 private:
  using Row = std::array<Vector<T>, kVectors>;

  [[nodiscard]] HWY_INLINE std::int64_t offset(int f) const { return f == 0 ? column_ : start_ + f * pass_.width; }

  HWY_INLINE void load_row(int f, std::int64_t at) {
    ANSATZ_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      sums_[f][v] = pass_.sums != nullptr ? load(pass_.sums + at + v * kLanes<T>) : all<T>(0);
    }
  }

  HWY_INLINE void store_row(int f) {
    if (pass_.sums == nullptr) return;
    ANSATZ_UNROLL
    for (int v = 0; v < kVectors; ++v) store(sums_[f][v], pass_.sums + offset(f) + v * kLanes<T>);
  }

  const Pass<T>& pass_;
  std::int64_t column_;
  std::int64_t start_ = 0;
  std::array<Row, kLive + 1> sums_;
};

/// A single vector does not repay the buckets, and takes the samples as they come.
template <int kLive, int kVectors, class T>
HWY_NOINLINE void sweep(const Pass<T>& given, const Buckets& buckets, int column) {
  const Pass<T> pass = given;  // No store can alias the copy.
  Held<kLive, kVectors, T> held(pass, column);
  if constexpr (kVectors == 1) {
    for (int b = 0; b < pass.count; ++b) {
      held.open(pass.first[b]);
      held.add(b);
      held.close();
    }
  } else {
    for (std::int64_t interval = 0; interval < std::ssize(buckets.heads); ++interval) {
      if (buckets.heads[interval] == kEndOfList) continue;
      held.open(interval);
      for (int b = buckets.heads[interval]; b != kEndOfList; b = buckets.next[b]) held.add(b);
      held.close();
    }
  }
  held.finish();
}

/// One thread's work and memory.
template <class T>
class Backward {
 public:
  Backward(const SplineProblem<T>& problem, const SplineGradients<T>& gradients)
      : problem_(problem),
        gradients_(gradients),
        by_weights_(gradients.coefficients || gradients.base_weight || gradients.spline_weight),
        width_(width_of<T>(problem.outputs)),
        basis_(problem),
        weights_(problem),
        sums_(problem),
        buckets_(intervals_of(problem)),
        x_(problem),
        scale_(problem),
        by_x_(problem),
        by_scale_(problem),
        padded_(width_ == problem.outputs ? 0 : std::min<std::int64_t>(problem.batch, kSplineBlock) * width_) {}

  /// The first block of samples sets the weights' gradients, and the first slab the others.
  void run_block(IndexRange samples, IndexRange inputs, IndexRange slab, const T* upstream, bool first_block) {
    upstream += samples.begin * problem_.outputs + slab.begin;
    if (width_ != problem_.outputs) {
      T* row = padded_.data();
      for (std::int64_t b = 0; b < samples.size(); ++b, row += width_, upstream += problem_.outputs) {
        for (std::int64_t o = 0; o < slab.size(); o += kLanes<T>) store(load(upstream + o, slab.size() - o), row + o);
      }
      upstream = padded_.data();
    }
    for (std::int64_t first = inputs.begin; first < inputs.end; first += Columns<T>::kCount) {
      const IndexRange window = inputs.from(first, Columns<T>::kCount);
      x_.read(problem_.x, samples, window);
      if (problem_.scale != nullptr) scale_.read(problem_.scale, samples, window);
      for (std::int64_t input = first; input < window.end; ++input) {
        basis_.select(input);
        if (gradients_.x || gradients_.scale) weights_.pack(input, slab, weights_.rows());
        if (by_weights_) sums_.clear();
        for (int b = 0; b < samples.size(); b += kTile) {
          run_tile(input - first, b, std::min<int>(kTile, samples.size() - b), vectors_in<T>(slab), upstream);
        }
        if (by_weights_) sums_.unpack(input, slab, gradients_, !first_block);
      }
      if (gradients_.x != nullptr) by_x_.write(gradients_.x, samples, window, slab.begin > 0);
      if (gradients_.scale != nullptr) by_scale_.write(gradients_.scale, samples, window, slab.begin > 0);
    }
  }

 private:
  static constexpr int kTile = LiveBasis<T>::kSamples;

  void run_tile(std::int64_t column, int first, int count, int vectors, const T* upstream) {
    const auto evaluate = [&](const T* scale, bool with_slopes) HWY_ATTR {
      const Samples<T> tile{.x = x_[column] + first, .scale = scale, .count = count, .with_slopes = with_slopes};
      basis_.evaluate(tile, live_);
      if (vectors > 1) buckets_.fill(live_.first.data(), count);
    };
    Pass<T> pass{.count = count,
                 .width = width_,
                 .first = live_.first.data(),
                 .values = &live_.values,
                 .factors = &live_.slopes,
                 .upstream = upstream + first * width_,
                 .weights = weights_.data(),
                 .sums = by_weights_ ? sums_.data() : nullptr,
                 .products = gradients_.x != nullptr ? products_.data() : nullptr};
    if (pass.sums != nullptr || pass.products != nullptr) {
      evaluate(problem_.scale != nullptr ? scale_[column] + first : nullptr, pass.products != nullptr);
      run_pass(pass, vectors, by_x_[column] + first);
    }
    if (gradients_.scale != nullptr) {
      evaluate(nullptr, false);
      pass.factors = &live_.values;
      pass.sums = nullptr;
      pass.products = products_.data();
      run_pass(pass, vectors, by_scale_[column] + first);
    }
  }

  void run_pass(const Pass<T>& pass, int vectors, T* dots) const {
    with_degree(problem_.degree, [&](auto degree) HWY_ATTR {
      // A vector of outputs takes a register for each function's sum, the seed and the edge.
      constexpr int kLive = degree() + 1;
      constexpr int kMost = std::bit_floor(unsigned{(kRegisters - 1) / (kLive + 3)});
      for_tiles<kMost>(0, vectors, [&](auto size, int vector) HWY_ATTR {
        sweep<kLive, size()>(pass, buckets_, vector * kLanes<T>);
      });
    });
    for (int b = 0; pass.products != nullptr && b < pass.count; b += kLanes<T>) {
      store(sums_of_lanes(pass.products + b * kLanes<T>), dots + b);
    }
  }

  LiveBasis<T> live_;
  alignas(64) std::array<T, kTile * kLanes<T>> products_{};
  const SplineProblem<T>& problem_;
  SplineGradients<T> gradients_;
  bool by_weights_;
  std::int64_t width_;
  Basis<T> basis_;
  Panel<T> weights_;
  Panel<T> sums_;
  Buckets buckets_;
  Columns<T> x_;
  Columns<T> scale_;
  Columns<T> by_x_;
  Columns<T> by_scale_;
  Scratch<T> padded_;
};

template <class T>
void backward_share(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients,
                    IndexRange samples, IndexRange inputs) {
  Backward<T> backward(problem, gradients);
  const IndexRange outputs{0, problem.outputs};
  // An empty batch is one empty block, which clears the weights' gradients.
  for (std::int64_t b = samples.begin; b == samples.begin || b < samples.end; b += kSplineBlock) {
    for (std::int64_t o = 0; o < outputs.end; o += kSlab<T>) {
      backward.run_block(samples.from(b, kSplineBlock), inputs, outputs.from(o, kSlab<T>), upstream,
                         b == samples.begin);
    }
  }
}

void backward_float(const SplineProblem<float>& problem, const float* upstream, const SplineGradients<float>& gradients,
                    IndexRange samples, IndexRange inputs) {
  backward_share(problem, upstream, gradients, samples, inputs);
}

void backward_double(const SplineProblem<double>& problem, const double* upstream,
                     const SplineGradients<double>& gradients, IndexRange samples, IndexRange inputs) {
  backward_share(problem, upstream, gradients, samples, inputs);
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE::spline

namespace ansatz::detail::HWY_NAMESPACE {
using spline::backward_double;
using spline::backward_float;
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {
namespace {

HWY_EXPORT(backward_float);
HWY_EXPORT(backward_double);

/// The most threads among which the inputs divide about evenly.
int input_shares_of(std::int64_t inputs, int threads) {
  // With so many inputs in each share, one more in some of them hardly matters.
  constexpr int kManyInputs = 8;
  int shares = threads;
  while (threads % shares != 0 || (inputs % shares != 0 && inputs < kManyInputs * shares)) --shares;
  return shares;
}

/// A gradient of weights, with a copy of its own for each further share of the samples.
template <class T>
class SharedSum {
 public:
  SharedSum(T* total, std::int64_t size, int shares)
      : total_(total), size_(total != nullptr ? size : 0), shares_(shares), copies_((shares - 1) * size_) {}

  [[nodiscard]] T* part(std::int64_t share) const {
    return share == 0 || total_ == nullptr ? total_ : copies_.data() + (share - 1) * size_;
  }

  void add_parts() const {
    for (int share = 1; share < shares_; ++share) {
      std::transform(total_, total_ + size_, part(share), total_, std::plus<>());
    }
  }

 private:
  T* total_;
  std::int64_t size_;
  int shares_;
  Scratch<T> copies_;
};

}  // namespace

// Where the inputs are too few for the threads, the samples are shared out as well.
template <class T>
void spline_backward(const SplineProblem<T>& problem, const T* upstream, const SplineGradients<T>& gradients) {
  const int threads = threads_for(problem);
  const int input_shares = input_shares_of(problem.inputs, threads);
  const int sample_shares = threads / input_shares;
  const std::int64_t edges = problem.inputs * problem.outputs;
  const SharedSum<T> coefficients(gradients.coefficients, edges * (problem.grid + problem.degree), sample_shares);
  const SharedSum<T> base_weight(gradients.base_weight, edges, sample_shares);
  const SharedSum<T> spline_weight(gradients.spline_weight, edges, sample_shares);

  parallel_shares(threads, threads, [&](int thread, std::int64_t, std::int64_t) {
    const auto cut = [](std::int64_t count, int share, int shares) {
      return IndexRange{count * share / shares, count * (share + 1) / shares};
    };
    const int part = thread / input_shares;
    const IndexRange samples = cut(problem.batch, part, sample_shares);
    const IndexRange inputs = cut(problem.inputs, thread % input_shares, input_shares);
    const SplineGradients<T> own{.x = gradients.x,
                                 .scale = gradients.scale,
                                 .coefficients = coefficients.part(part),
                                 .base_weight = base_weight.part(part),
                                 .spline_weight = spline_weight.part(part)};
    if constexpr (std::is_same_v<T, float>) {
      HWY_DYNAMIC_DISPATCH(backward_float)(problem, upstream, own, samples, inputs);
    } else {
      HWY_DYNAMIC_DISPATCH(backward_double)(problem, upstream, own, samples, inputs);
    }
  });
  for (const SharedSum<T>* sum : {&coefficients, &base_weight, &spline_weight}) sum->add_parts();
}

template void spline_backward(const SplineProblem<float>&, const float*, const SplineGradients<float>&);
template void spline_backward(const SplineProblem<double>&, const double*, const SplineGradients<double>&);

}  // namespace ansatz::detail
#endif
