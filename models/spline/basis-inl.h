// The base function and the live B-splines of one input at a tile of samples, a sample in each lane. The B-splines come
// from de Boor's triangle, whose divisions by knot distances are tabulated. Highway includes this once for each target.
#if defined(ANSATZ_SPLINE_BASIS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ANSATZ_SPLINE_BASIS_INL_H
#undef ANSATZ_SPLINE_BASIS_INL_H
#else
#define ANSATZ_SPLINE_BASIS_INL_H
#endif

#include <ansatz/core/jets/tiles.h>
#include <ansatz/models/spline/tiles.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include <array>
#include <vector>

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

/// Row 0 of `values` is the base function, and row 1 + m the B-spline `first` + m. `slopes` are one order higher.
template <class T>
struct LiveBasis {
  static constexpr int kSamples = 256;
  // The extra line spreads the rows over the cache's sets.
  using Rows = std::array<std::array<T, kSamples + kCacheLine<T>>, kMaxSplineDegree + 2>;

  alignas(64) std::array<Index<T>, kSamples> first;
  alignas(64) Rows values;
  alignas(64) Rows slopes;
};

/// Whole vectors of `x` and `scale` are read. The scale may be null, and multiplies values and slopes.
template <class T>
struct Samples {
  const T* x;
  const T* scale;
  int count;
  bool with_slopes;
};

template <class T>
class BaseFunction {
 public:
  explicit BaseFunction(const SplineProblem<T>& problem)
      : base_(static_cast<KanBase>(problem.base)), order_(problem.order) {
    if (base_ != KanBase::kSilu || order_ == 0) return;
    // Since s' = s t and t' = -s t, the derivative of s^j t^l is j s^j t^(l + 1) - l s^(j + 1) t^l.
    std::vector<T> terms{0, 1};
    for (int n = 0; n <= order_ + 1; ++n) {
      if (n >= order_ - 1) sigmoid_terms_[n - order_ + 1] = terms;
      terms.push_back(0);
      for (int j = n + 2; j > 0; --j) terms[j] = j * terms[j] - (n + 2 - j) * terms[j - 1];
    }
  }

  void evaluate(const Samples<T> samples, LiveBasis<T>& basis) const {
    for (int b = 0; b < samples.count; b += kLanes<T>) {
      const Vector<T> x = load(samples.x + b);
      const auto [value, slope] = base_ == KanBase::kSilu ? silu(x) : Pair{linear(x, order_), linear(x, order_ + 1)};
      // Whatever the order, a NaN shows.
      const Vector<T> scale = hn::IfThenElse(hn::IsNaN(x), x, samples.scale ? load(samples.scale + b) : all<T>(1));
      store(value * scale, &basis.values[0][b]);
      if (samples.with_slopes) store(slope * scale, &basis.slopes[0][b]);
    }
  }

 private:
  struct Pair {
    Vector<T> value, slope;
  };

  HWY_INLINE Vector<T> linear(Vector<T> x, int order) const {
    if (base_ == KanBase::kNone || order > 1) return all<T>(0);
    return order == 0 ? x : all<T>(1);
  }

  /// With the sigmoid s and t = 1 - s, both without cancellation, SiLU's derivative n is x s^(n) + n s^(n - 1).
  HWY_INLINE Pair silu(Vector<T> x) const {
    const Vector<T> decay = hn::Exp(Tag<T>(), hn::Neg(hn::Min(hn::Abs(x), all<T>(800))));
    const Vector<T> upper = all<T>(1) / (all<T>(1) + decay);
    const Vector<T> lower = decay * upper;
    const auto negative = hn::Lt(x, all<T>(0));
    const Vector<T> s = hn::IfThenElse(negative, lower, upper);
    if (order_ == 0) return {x * s, hn::MulAdd(x, lower * upper, s)};

    const Vector<T> t = hn::IfThenElse(negative, upper, lower);
    std::array<Vector<T>, 3> sigmoid;
    for (int n = 0; n < 3; ++n) {
      Vector<T> power = all<T>(1);
      sigmoid[n] = all<T>(0);
      for (const T term : sigmoid_terms_[n]) {
        sigmoid[n] = hn::MulAdd(sigmoid[n], t, all(term) * power);
        power = power * s;
      }
    }
    return {hn::MulAdd(x, sigmoid[1], all<T>(order_) * sigmoid[0]),
            hn::MulAdd(x, sigmoid[2], all<T>(order_ + 1) * sigmoid[1])};
  }

  KanBase base_;
  int order_;
  /// The sigmoid's derivatives n = order - 1, order and order + 1 are sums over j of terms[j] s^j t^(n + 1 - j).
  std::array<std::vector<T>, 3> sigmoid_terms_;
};

/// The B-splines of one input at a time. Interval j reaches from knot degree + j to the next.
template <class T>
class Splines {
 public:
  explicit Splines(const SplineProblem<T>& problem)
      : problem_(problem),
        intervals_(intervals_of(problem)),
        section_((intervals_ + kLanes<T> - 1) / kLanes<T>),
        stride_(round_up((section_ + 1) * kLanes<T> + 2 * problem.degree, kLanes<T>)),
        tables_((problem.degree + 1) * stride_) {}

  void select(std::int64_t input) {
    const int degree = problem_.degree;
    const int margin = margin_of(problem_);
    const int count = problem_.grid + 2 * degree + 1;
    const T* given = problem_.knots + input * count;
    T* knots = tables_.data();
    std::fill_n(knots, margin, given[0]);
    std::fill(std::copy_n(given, count, knots + margin), knots + stride_, given[count - 1]);
    for (int level = 1; level <= degree; ++level) {
      for (std::int64_t j = 0; j < section_ * kLanes<T> + degree; j += kLanes<T>) {
        store(all<T>(1) / (load(knots + j + level) - load(knots + j)), knots + level * stride_ + j);
      }
    }
    for (int lane = 0; lane < kLanes<T>; ++lane) section_starts_[lane] = knots[degree + lane * section_];
  }

  void evaluate(const Samples<T>& samples, LiveBasis<T>& basis) const {
    search(samples, basis.first.data());
    with_degree(problem_.degree, [&](auto degree) HWY_ATTR {
      if constexpr (degree() == 3) {
        if (problem_.order == 0 && problem_.extension == 0 && samples.scale == nullptr) {
          return triangles<3, true>(samples, basis);
        }
      }
      triangles<degree(), false>(samples, basis);
    });
  }

 private:
  using IndexTag = hn::RebindToSigned<Tag<T>>;
  using Indices = hn::Vec<IndexTag>;

  /// Bisects among the sections, whose starts fit a register, and then within one. Any x gives a valid interval.
  void search(const Samples<T> samples, Index<T>* intervals) const {
    const IndexTag tag;
    const Vector<T> starts = load(section_starts_.data());
    const auto step_if = [&](auto mask, int step)
                             HWY_ATTR { return hn::IfThenElseZero(hn::RebindMask(tag, mask), hn::Set(tag, step)); };
    const int section = section_;
    for (int b = 0; b < samples.count; b += kLanes<T>) {
      const Vector<T> x = load(samples.x + b);
      Indices lane = hn::Zero(tag);
      Indices interval = hn::Zero(tag);
      ANSATZ_UNROLL
      for (int half = kLanes<T> / 2; half > 0; half /= 2) {
        const auto middle = hn::IndicesFromVec(Tag<T>(), lane + hn::Set(tag, half));
        const auto above = hn::Ge(x, hn::TableLookupLanes(starts, middle));
        lane = lane + step_if(above, half);
        interval = interval + step_if(above, half * section);
      }
      hn::Store(section == 1 ? hn::Min(interval, hn::Set(tag, intervals_ - 1)) : interval, tag, intervals + b);
    }
    // A pass for each step keeps many gathers in flight.
    for (int length = section; length > 1; length -= length / 2) {
      const T* middles = tables_.data() + problem_.degree + length / 2;
      const Indices last = hn::Set(tag, intervals_ - 1);
      for (int b = 0; b < samples.count; b += kLanes<T>) {
        const Indices interval = hn::Load(tag, intervals + b);
        const auto above = hn::Ge(load(samples.x + b), hn::GatherIndex(Tag<T>(), middles, interval));
        hn::Store(hn::Min(interval + step_if(above, length / 2), last), tag, intervals + b);
      }
    }
  }

  /// kPlain promises order 0, the polynomial extension and no scale.
  template <int kDegree, bool kPlain>
  HWY_NOINLINE void triangles(const Samples<T> samples, LiveBasis<T>& basis) const {
    const int order = kPlain ? 0 : problem_.order;
    const auto extension = kPlain ? SplineExtension::kPolynomial : static_cast<SplineExtension>(problem_.extension);
    const bool with_slopes = samples.with_slopes || (extension == SplineExtension::kLinear && order == 0);
    const bool in_register = section_ == 1;
    const std::int64_t stride = stride_;
    const T* knots = tables_.data();
    const Vector<T> low = all(knots[kDegree]);
    const Vector<T> high = all(knots[kDegree + intervals_]);
    const Vector<T> zero = all<T>(0);

    for (int b = 0; b < samples.count; b += kLanes<T>) {
      const Indices interval = hn::Load(IndexTag(), &basis.first[b]);
      const auto look_up = [&](const T* table) HWY_ATTR {
        return in_register ? hn::TableLookupLanes(load(table), hn::IndicesFromVec(Tag<T>(), interval))
                           : hn::GatherIndex(Tag<T>(), table, interval);
      };
      const Vector<T> given = load(samples.x + b);
      const auto outside = hn::Or(hn::Lt(given, low), hn::Ge(given, high));
      const Vector<T> x = extension == SplineExtension::kPolynomial
                              ? given
                              : hn::IfThenElse(outside, hn::Min(hn::Max(given, low), high), given);
      std::array<Vector<T>, 2 * kDegree> beyond;  // x minus each of the knots around the interval
      ANSATZ_UNROLL
      for (int m = 0; m < 2 * kDegree; ++m) beyond[m] = x - look_up(knots + 1 + m);

      // A derivative of order d takes the last d levels by the rule for derivatives.
      std::array<Vector<T>, kDegree + 1> values;
      std::array<Vector<T>, kDegree + 1> slopes;
      Vector<T> scale = all<T>(1);
      if (!kPlain) scale = hn::IfThenElse(hn::IsNaN(x), x, samples.scale ? load(samples.scale + b) : scale);
      values.fill(zero);
      slopes.fill(zero);
      values[0] = order > kDegree ? scale * zero : scale;
      slopes[0] = scale * zero;
      ANSATZ_UNROLL
      for (int level = 1; level <= kDegree; ++level) {
        const int spare = kDegree - order - level;
        ANSATZ_UNROLL
        for (int step = 1; step <= kDegree; ++step) {
          const int m = level - step;
          if (m < 0) continue;
          const Vector<T> inverse = look_up(knots + level * stride + kDegree + 1 + m - level);
          const Vector<T> share = values[m] * inverse;
          if (spare <= 0 && with_slopes) {
            const Vector<T> change = (spare == 0 ? share : slopes[m] * inverse) * all<T>(level);
            slopes[m + 1] = step == 1 ? change : slopes[m + 1] + change;
            slopes[m] = hn::Neg(change);
          }
          const Vector<T> rising = spare >= 0 ? beyond[kDegree + m - level] : all<T>(level);
          const Vector<T> falling = spare >= 0 ? beyond[kDegree + m] : all<T>(level);
          values[m + 1] = hn::MulAdd(rising, share, values[m + 1]);
          values[m] = hn::Neg(falling * share);
        }
      }

      ANSATZ_UNROLL
      for (int m = 0; m <= kDegree; ++m) {
        if (extension != SplineExtension::kPolynomial) {
          const int kept_orders = extension == SplineExtension::kLinear ? 2 - order : 0;
          if (kept_orders == 2) values[m] = hn::MulAdd(given - x, slopes[m], values[m]);
          if (kept_orders < 2) slopes[m] = hn::IfThenZeroElse(outside, slopes[m]);
          if (kept_orders < 1) values[m] = hn::IfThenZeroElse(outside, values[m]);
        }
        store(values[m], &basis.values[1 + m][b]);
        if (samples.with_slopes) store(slopes[m], &basis.slopes[1 + m][b]);
      }
    }
  }

  const SplineProblem<T>& problem_;
  int intervals_;
  int section_;  ///< The intervals are cut into a section of this length for each lane.
  std::int64_t stride_;
  /// Row 0 has the knots, with the end ones repeated, and row `level` has 1 / (knot[j + level] - knot[j]).
  Scratch<T> tables_;
  std::array<T, kLanes<T>> section_starts_{};
};

}  // namespace ansatz::detail::HWY_NAMESPACE::spline
HWY_AFTER_NAMESPACE();

#endif
