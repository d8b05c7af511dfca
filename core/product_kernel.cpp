#include <ansatz/core/product_kernel.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/core/product_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Index = std::ptrdiff_t;

// The last vector starts `overlap` lanes early, so that it ends within the row; those lanes add nothing.
template <int kRows, int kVectors, class D>
HWY_INLINE void tile(D d, const Product& p, Index row, Index column, Index overlap) {
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const auto offset = [&](int v) { return v * lanes - (v == kVectors - 1 ? overlap : 0); };
  hn::Vec<D> sums[kRows][kVectors];
#pragma GCC unroll 32
  for (int n = 0; n < kRows * kVectors; ++n) sums[n / kVectors][n % kVectors] = hn::Zero(d);
  const double* a = p.a + row * p.a_row_step;
  const double* b = p.b + column;
  for (Index k = 0; k < p.depth; ++k, a += p.a_column_step, b += p.b_step) {
    hn::Vec<D> right[kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) right[v] = hn::LoadU(d, b + offset(v));
#pragma GCC unroll 6
    for (int r = 0; r < kRows; ++r) {
      const auto left = hn::Set(d, a[r * p.a_row_step]);
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
    }
  }
  const auto factor = hn::Set(d, p.factor);
  const auto repeated = hn::FirstN(d, overlap);
#pragma GCC unroll 32
  for (int n = 0; n < kRows * kVectors; ++n) {
    const int v = n % kVectors;
    double* c = p.c + (row + n / kVectors) * p.c_step + column + offset(v);
    const auto sum = v == kVectors - 1 ? hn::IfThenZeroElse(repeated, sums[n / kVectors][v]) : sums[n / kVectors][v];
    hn::StoreU(hn::MulAdd(factor, sum, hn::LoadU(d, c)), d, c);
  }
}

template <int kVectors, class D>
HWY_NOINLINE void panel(D d, const Product p, Index column, Index overlap) {
  Index row = 0;
  for (; row + 6 <= p.rows; row += 6) tile<6, kVectors>(d, p, row, column, overlap);
  for (; row + 3 <= p.rows; row += 3) tile<3, kVectors>(d, p, row, column, overlap);
  for (; row < p.rows; ++row) tile<1, kVectors>(d, p, row, column, overlap);
}

template <class D>
void panels(D d, const Product& p) {
  constexpr int kWidest = hn::MaxLanes(D()) >= 8 ? 4 : 2;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  for (Index column = 0; column < p.columns;) {
    const Index left = (p.columns - column + lanes - 1) / lanes;
    const Index vectors = left >= kWidest ? kWidest : std::min<Index>(left, 2);
    const Index overlap = std::max<Index>(0, column + vectors * lanes - p.columns);
    (vectors == kWidest ? panel<kWidest, D> : (vectors == 2 ? panel<2, D> : panel<1, D>))(d, p, column, overlap);
    column += vectors * lanes;
  }
}

}  // namespace

void accumulate_product(const Product& whole) {
  constexpr Index kDepth = 128;  // A panel of b then stays in the first cache.
  const hn::ScalableTag<double> full;
  for (Index first = 0; first < whole.depth; first += kDepth) {
    Product p = whole;
    p.depth = std::min(kDepth, whole.depth - first);
    p.a += first * p.a_column_step;
    p.b += first * p.b_step;
    if (p.columns >= static_cast<Index>(hn::Lanes(full))) {
      panels(full, p);
    } else if (p.columns >= 2) {
      panels(hn::CappedTag<double, 2>(), p);
    } else {
      panels(hn::CappedTag<double, 1>(), p);
    }
  }
}

}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(accumulate_product);

void accumulate(const Product& product) { HWY_DYNAMIC_DISPATCH(accumulate_product)(product); }

}  // namespace ansatz::detail
#endif
