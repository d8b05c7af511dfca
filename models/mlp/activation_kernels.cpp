#include <ansatz/core/jets/tiles.h>
#include <ansatz/models/mlp/activation_kernels.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/models/mlp/activation_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kWidth = hn::MaxLanes(kTag);

struct Plain {
  Vector h, s;
};
struct Gated {
  Vector h, s, p, q;
};

HWY_INLINE Vector all(double value) { return hn::Set(kTag, value); }

/// The highest power comes first.
template <std::size_t kSize>
HWY_INLINE Vector polynomial(Vector x, const std::array<double, kSize>& coefficients) {
  Vector sum = all(coefficients[0]);
  ANSATZ_UNROLL
  for (std::size_t i = 1; i < kSize; ++i) sum = hn::MulAdd(sum, x, all(coefficients[i]));
  return sum;
}

/// With a = k ln(2) / 2 + r, the addition theorem joins tanh(k ln(2) / 2) = (2^k - 1) / (2^k + 1) to the [5/6] Pade
/// approximant of tanh(r) in a single division. That takes half the instructions of Highway's Tanh.
HWY_INLINE Plain tanh_values(Vector a) {
  const Vector saturated = all(20);
  const Vector x = hn::IfThenElse(hn::Gt(hn::Abs(a), saturated), hn::CopySignToAbs(saturated, a), a);
  // Adding this rounds to an integer, and leaves the exponent field of 2^k in the lowest bits.
  const Vector shift = all(0x1.8p52 + 1023);
  const Vector shifted = hn::MulAdd(x, all(2 * std::numbers::log2e), shift);
  const Vector power = hn::BitCast(kTag, hn::ShiftLeft<52>(hn::BitCast(hn::RebindToUnsigned<Tag>(), shifted)));
  const Vector r = hn::NegMulAdd(shifted - shift, all(std::numbers::ln2 / 2), x);
  const Vector odd = r * polynomial<3>(r * r, {21.0 / 10395, 1260.0 / 10395, 1});
  const Vector even = polynomial<4>(r * r, {1.0 / 10395, 210.0 / 10395, 4725.0 / 10395, 1});
  const Vector below = power - all(1);
  const Vector above = power + all(1);
  const Vector h = hn::MulAdd(below, even, above * odd) / hn::MulAdd(above, even, below * odd);
  return {.h = h, .s = hn::NegMulAdd(h, h, all(1))};
}

HWY_INLINE Plain sine_values(Vector a) {
  constexpr double kReach = 39000;  // of Highway's argument reduction
  const auto within = hn::Lt(hn::Abs(a), all(kReach));
  const Vector x = hn::IfThenElseZero(within, a);
  const Plain values{.h = hn::Sin(kTag, x), .s = hn::Cos(kTag, x)};
  if (HWY_LIKELY(hn::AllTrue(kTag, within))) return values;

  std::array<double, kWidth> sines{};
  std::array<double, kWidth> cosines{};
  hn::StoreU(a, kTag, sines.data());
  for (int lane = 0; lane < kWidth; ++lane) {
    cosines[lane] = std::cos(sines[lane]);
    sines[lane] = std::sin(sines[lane]);
  }
  return {.h = hn::IfThenElse(within, values.h, hn::LoadU(kTag, sines.data())),
          .s = hn::IfThenElse(within, values.s, hn::LoadU(kTag, cosines.data()))};
}

HWY_INLINE Plain relu_values(Vector a) {
  const auto off = hn::Le(a, all(0));
  return {.h = hn::IfThenZeroElse(off, a), .s = hn::IfThenZeroElse(off, all(1))};
}

/// |a|, but the limit where that is larger or NaN.
HWY_INLINE Vector capped_magnitude(Vector a, double limit) {
  return hn::IfThenElse(hn::Lt(hn::Abs(a), all(limit)), hn::Abs(a), all(limit));
}

HWY_INLINE Gated silu_values(Vector a) {
  const Vector decay = hn::Exp(kTag, hn::Neg(capped_magnitude(a, 800)));
  const Vector upper = all(1) / (all(1) + decay);
  const Vector lower = decay * upper;
  const Vector gate = hn::IfThenElse(hn::Lt(a, all(0)), lower, upper);
  const Vector p = lower * upper;
  return {.h = a * gate, .s = hn::MulAdd(a, p, gate), .p = p, .q = hn::CopySign(upper - lower, a)};
}

/// The normal distribution's tail beyond x is p(x) M(x), where M is Mills's ratio. This polynomial in
/// t = (x - 5) / (x + 5) interpolates (x + 5) M(x) at the Chebyshev points of the range of t for 0 <= x <= 40.
constexpr std::array kMillsRatio{
    -4.530282440848342e-10,  4.233960273189715e-09,  1.9218910814585897e-08, -2.2921867474381473e-08,
    -1.650586353858946e-07,  1.0550857957826519e-07, 1.0853291942530492e-06, -8.43511006181882e-07,
    -6.941219114443939e-06,  9.978564522319495e-06,  4.181346822352685e-05,  -0.00012473686751835272,
    -0.00014883284307876555, 0.0013658594032425503,  -0.0019999619993558934, -0.007503282849933091,
    0.052125502413949656,    -0.17325473408520292,   0.41364471573262307,    -0.7859110755466049,
    1.2415470615738673,      -1.6678665951889595,    1.9280810471531575};

HWY_INLINE Gated gelu_values(Vector a) {
  const Vector x = capped_magnitude(a, 40);
  const Vector p = all(std::numbers::inv_sqrtpi / std::numbers::sqrt2) * hn::Exp(kTag, all(-0.5) * x * x);
  const Vector inverse = all(1) / (x + all(5));
  const Vector tail = p * inverse * polynomial(hn::MulAdd(x + x, inverse, all(-1)), kMillsRatio);
  const Vector gate = hn::IfThenElse(hn::Lt(a, all(0)), tail, all(1) - tail);
  return {.h = a * gate, .s = hn::MulAdd(a, p, gate), .p = p, .q = a * p};
}

template <auto kFunction>
void apply(const ActivationJets& jets, int features) {
  const auto [a, h, s, p, q] = jets;
  for (int feature = 0; feature < features; ++feature) {
    for (int lane = 0; lane < kBlock; lane += kWidth) {
      const auto values = kFunction(hn::Load(kTag, &a.data[feature][lane]));
      hn::Store(values.h, kTag, &h.data[feature][lane]);
      hn::Store(values.s, kTag, &s.data[feature][lane]);
      if constexpr (std::is_same_v<decltype(values), const Gated>) {
        hn::Store(values.p, kTag, &p.data[feature][lane]);
        hn::Store(values.q, kTag, &q.data[feature][lane]);
      }
    }
  }
}

void activate(Activation activation, const ActivationJets& jets, int features) {
  switch (activation) {
    case Activation::kTanh: apply<tanh_values>(jets, features); break;
    case Activation::kSilu: apply<silu_values>(jets, features); break;
    case Activation::kGelu: apply<gelu_values>(jets, features); break;
    case Activation::kSine: apply<sine_values>(jets, features); break;
    case Activation::kRelu: apply<relu_values>(jets, features); break;
  }
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(activate);

void activate_values(Activation activation, const ActivationJets& jets, int features) {
  HWY_DYNAMIC_DISPATCH(activate)(activation, jets, features);
}

}  // namespace ansatz::detail
#endif
