// A sample in each lane. The B-splines come from de Boor's triangle, whose divisions by knot distances are tabulated.
#include <ansatz/models/spline/tiles.h>

#include <algorithm>
#include <array>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/spline/basis.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <ansatz/models/spline/basis-inl.h>
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE::spline {
namespace {

template <class T>
using IndexTag = hn::RebindToSigned<Tag<T>>;
/// The search ends by counting this many knots in a row.
constexpr int kCounted = 4;

template <class T>
struct ValueAndSlope {
  Vector<T> value, slope;
};

/// SiLU's derivative n is x s^(n) + n s^(n - 1). Both s and t = 1 - s are found without cancellation.
template <class T>
HWY_INLINE ValueAndSlope<T> silu(Vector<T> x, int order, const std::array<std::vector<T>, 3>& sigmoid_terms) {
  const Vector<T> decay = hn::Exp(Tag<T>(), hn::Neg(hn::Min(hn::Abs(x), all<T>(800))));
  const Vector<T> upper = all<T>(1) / (all<T>(1) + decay);
  const Vector<T> lower = decay * upper;
  const auto negative = hn::Lt(x, all<T>(0));
  const Vector<T> s = hn::IfThenElse(negative, lower, upper);
  if (order == 0) return {x * s, hn::MulAdd(x, lower * upper, s)};

  const Vector<T> t = hn::IfThenElse(negative, upper, lower);
  std::array<Vector<T>, 3> sigmoid;
  for (int n = 0; n < 3; ++n) {
    Vector<T> power = all<T>(1);
    sigmoid[n] = all<T>(0);
    for (const T term : sigmoid_terms[n]) {
      sigmoid[n] = hn::MulAdd(sigmoid[n], t, all(term) * power);
      power = power * s;
    }
  }
  return {hn::MulAdd(x, sigmoid[1], all<T>(order) * sigmoid[0]),
          hn::MulAdd(x, sigmoid[2], all<T>(order + 1) * sigmoid[1])};
}

template <class T>
HWY_INLINE Vector<T> linear(Vector<T> x, KanBase base, int order) {
  if (base == KanBase::kNone || order > 1) return all<T>(0);
  return order == 0 ? x : all<T>(1);
}

/// The samples' scales, but NaN where x is: that must show even in a derivative that is constant.
template <class T>
HWY_INLINE Vector<T> scale_at(const Samples<T>& samples, int b) {
  const Vector<T> x = load(samples.x + b);
  return hn::IfThenElse(hn::IsNaN(x), x, samples.scale != nullptr ? load(samples.scale + b) : all<T>(1));
}

/// Lane by lane, entry n is table[index + n] for n < count. `in_register` promises indices below the number of lanes.
template <int kMost, class T>
HWY_INLINE std::array<Vector<T>, kMost> look_up(const T* table, const Index<T>* indices, int count, bool in_register) {
  std::array<Vector<T>, kMost> entries;
  entries.fill(all<T>(0));
  if (in_register) {
    const auto lanes = hn::IndicesFromVec(Tag<T>(), hn::Load(IndexTag<T>(), indices));
    ANSATZ_UNROLL
    for (int n = 0; n < kMost; ++n) {
      if (n < count) entries[n] = hn::TableLookupLanes(load(table + n), lanes);
    }
    return entries;
  }
  ANSATZ_UNROLL
  for (int first = 0; first < kMost; first += kRun<T>) {
    if (first >= count) continue;
    const auto run = gather_runs<T>([&](int lane) { return table + first + indices[lane]; });
    ANSATZ_UNROLL
    for (int n = 0; n < kRun<T>; ++n) {
      if (first + n < kMost) entries[first + n] = run[n];
    }
  }
  return entries;
}

}  // namespace

template <class T>
Basis<T>::Basis(const SplineProblem<T>& problem)
    : problem_(problem),
      intervals_(intervals_of(problem)),
      section_((intervals_ + kLanes<T> - 1) / kLanes<T>),
      stride_(round_up((section_ + 1) * kLanes<T> + 2 * problem.degree + kCounted, kLanes<T>)),
      storage_(kCacheLine<T> + (problem.degree + 1) * stride_),
      tables_(storage_.data() + kCacheLine<T>) {
  std::fill(storage_.data(), tables_ + (problem.degree + 1) * stride_, T{0});
  if (problem.order == 0) return;
  // Since s' = s t and t' = -s t, the derivative of s^j t^l is j s^j t^(l + 1) - l s^(j + 1) t^l.
  std::vector<T> terms{0, 1};
  for (int n = 0; n <= problem.order + 1; ++n) {
    if (n >= problem.order - 1) sigmoid_terms_[n - problem.order + 1] = terms;
    terms.push_back(0);
    for (int j = n + 2; j > 0; --j) terms[j] = j * terms[j] - (n + 2 - j) * terms[j - 1];
  }
}

template <class T>
void Basis<T>::select(std::int64_t input) {
  const int degree = problem_.degree;
  const int margin = margin_of(problem_);
  const int count = problem_.grid + 2 * degree + 1;
  const T* given = problem_.knots + input * count;
  T* knots = tables_;
  std::fill_n(knots, margin, given[0]);
  std::fill(std::copy_n(given, count, knots + margin), knots + stride_, given[count - 1]);
  for (int level = 1; level <= degree; ++level) {
    for (std::int64_t j = 0; j < intervals_ + degree; j += kLanes<T>) {
      store(all<T>(1) / (load(knots + j + level) - load(knots + j)), knots + level * stride_ + j);
    }
  }
  for (int lane = 0; lane < kLanes<T>; ++lane) section_starts_[lane] = knots[degree + lane * section_];
}

template <class T>
void Basis<T>::evaluate(const Samples<T>& samples, LiveBasis<T>& live) const {
  evaluate_base(samples, live);
  search(samples, live.first.data());
  const auto extension = static_cast<SplineExtension>(problem_.extension);
  const bool plain = problem_.degree == 3 && problem_.order == 0 && samples.scale == nullptr;
  if (plain && extension == SplineExtension::kPolynomial) {
    evaluate_splines<3, true>(samples, live);
  } else if (plain && extension == SplineExtension::kLinear) {
    evaluate_splines<3, true, SplineExtension::kLinear>(samples, live);
  } else if (problem_.degree <= 3) {
    evaluate_splines<3, false>(samples, live);
  } else {
    evaluate_splines<kMaxSplineDegree, false>(samples, live);
  }
}

template <class T>
void Basis<T>::evaluate_base(Samples<T> samples, LiveBasis<T>& live) const {
  const auto base = static_cast<KanBase>(problem_.base);
  const int order = problem_.order;
  for (int b = 0; b < samples.count; b += kLanes<T>) {
    const Vector<T> x = load(samples.x + b);
    const auto [value, slope] = base == KanBase::kSilu
                                    ? silu<T>(x, order, sigmoid_terms_)
                                    : ValueAndSlope<T>{linear<T>(x, base, order), linear<T>(x, base, order + 1)};
    const Vector<T> scale = scale_at(samples, b);
    store(value * scale, &live.values[0][b]);
    if (samples.with_slopes) store(slope * scale, &live.slopes[0][b]);
  }
}

// Bisects among the sections, whose starts fit a register, and then within one. Any x gives a valid interval. A pass
// for each step keeps many loads in flight.
template <class T>
void Basis<T>::search(Samples<T> samples, Index<T>* intervals) const {
  const IndexTag<T> tag;
  const auto step_if = [&](auto mask, int step)
                           HWY_ATTR { return hn::IfThenElseZero(hn::RebindMask(tag, mask), hn::Set(tag, step)); };
  const auto last = hn::Set(tag, intervals_ - 1);
  const Vector<T> starts = load(section_starts_.data());
  const T* knots = tables_ + problem_.degree;
  int length = section_;
  for (int b = 0; b < samples.count; b += kLanes<T>) {
    const Vector<T> x = load(samples.x + b);
    auto lane = hn::Zero(tag);
    auto interval = hn::Zero(tag);
    ANSATZ_UNROLL
    for (int half = kLanes<T> / 2; half > 0; half /= 2) {
      const auto above =
          hn::Ge(x, hn::TableLookupLanes(starts, hn::IndicesFromVec(Tag<T>(), lane + hn::Set(tag, half))));
      lane = lane + step_if(above, half);
      interval = interval + step_if(above, half * length);
    }
    hn::Store(hn::Min(interval, last), tag, intervals + b);
  }
  for (; length > kCounted + 1; length -= length / 2) {
    for (int b = 0; b < samples.count; b += kLanes<T>) {
      const auto above = hn::Ge(load(samples.x + b), look_up<1>(knots + length / 2, intervals + b, 1, false)[0]);
      hn::Store(hn::Min(hn::Load(tag, intervals + b) + step_if(above, length / 2), last), tag, intervals + b);
    }
  }
  for (int b = 0; length > 1 && b < samples.count; b += kLanes<T>) {
    const auto next = look_up<kCounted>(knots + 1, intervals + b, length - 1, false);
    auto interval = hn::Load(tag, intervals + b);
    ANSATZ_UNROLL
    for (int n = 0; n < kCounted; ++n) {
      if (n < length - 1) interval = interval + step_if(hn::Ge(load(samples.x + b), next[n]), 1);
    }
    hn::Store(hn::Min(interval, last), tag, intervals + b);
  }
}

// kPlain promises the degree kMostDegree, order 0, the extension kPlainExtension and no scale.
template <class T>
template <int kMostDegree, bool kPlain, SplineExtension kPlainExtension>
HWY_NOINLINE void Basis<T>::evaluate_splines(Samples<T> samples, LiveBasis<T>& live) const {
  const int degree = kPlain ? kMostDegree : problem_.degree;
  const int order = kPlain ? 0 : problem_.order;
  const auto extension = kPlain ? kPlainExtension : static_cast<SplineExtension>(problem_.extension);
  // Beyond the grid, derivatives from order + kept_orders on are zero.
  const int kept_orders = extension == SplineExtension::kLinear ? 2 - order : 0;
  const bool with_slopes = samples.with_slopes || kept_orders == 2;
  const bool in_register = section_ == 1;
  const std::int64_t stride = stride_;
  const T* knots = tables_;
  const Vector<T> low = all(knots[degree]);
  const Vector<T> high = all(knots[degree + intervals_]);
  const Vector<T> zero = all<T>(0);

  for (int b = 0; b < samples.count; b += kLanes<T>) {
    const Vector<T> given = load(samples.x + b);
    const auto below = hn::Lt(given, low);
    const auto above = hn::Ge(given, high);
    const auto outside = hn::Or(below, above);
    const Vector<T> x = extension == SplineExtension::kPolynomial
                            ? given
                            : hn::IfThenElse(below, low, hn::IfThenElse(above, high, given));
    // The interval lies between entries kMostDegree - 1 and kMostDegree.
    const auto around =
        look_up<2 * kMostDegree>(knots + 1 + degree - kMostDegree, &live.first[b], kMostDegree + degree, in_register);

    std::array<Vector<T>, kMostDegree + 1> values;
    std::array<Vector<T>, kMostDegree + 1> slopes;
    values.fill(zero);
    slopes.fill(zero);
    values[0] = kPlain ? all<T>(1) : scale_at(samples, b);
    slopes[0] = values[0] * zero;
    if (order > degree) values[0] = slopes[0];
    ANSATZ_UNROLL
    for (int level = 1; level <= kMostDegree; ++level) {
      if (level > degree) continue;
      // A derivative of order d takes the last d levels by the rule for derivatives.
      const int spare = degree - order - level;
      const auto inverses =
          look_up<kMostDegree>(knots + level * stride + degree + 1 - level, &live.first[b], level, in_register);
      const Vector<T> factor = all<T>(level);
      ANSATZ_UNROLL
      for (int m = kMostDegree - 1; m >= 0; --m) {
        if (m >= level) continue;
        const Vector<T> share = values[m] * inverses[m];
        if (spare <= 0 && with_slopes) {
          const Vector<T> change = (spare == 0 ? share : slopes[m] * inverses[m]) * factor;
          slopes[m + 1] = m + 1 == level ? change : slopes[m + 1] + change;
          slopes[m] = hn::Neg(change);
        }
        values[m + 1] = hn::MulAdd(spare >= 0 ? x - around[kMostDegree + m - level] : factor, share, values[m + 1]);
        values[m] = (spare >= 0 ? around[kMostDegree + m] - x : hn::Neg(factor)) * share;
      }
    }

    ANSATZ_UNROLL
    for (int m = 0; m <= kMostDegree; ++m) {
      if (m > degree) continue;
      if (extension != SplineExtension::kPolynomial) {
        if (kept_orders == 2) values[m] = hn::MulAdd(given - x, slopes[m], values[m]);
        if (kept_orders < 2) slopes[m] = hn::IfThenZeroElse(outside, slopes[m]);
        if (kept_orders < 1) values[m] = hn::IfThenZeroElse(outside, values[m]);
      }
      store(values[m], &live.values[1 + m][b]);
      if (samples.with_slopes) store(slopes[m], &live.slopes[1 + m][b]);
    }
  }
}

template class Basis<float>;
template class Basis<double>;

}  // namespace ansatz::detail::HWY_NAMESPACE::spline
HWY_AFTER_NAMESPACE();
