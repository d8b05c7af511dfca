#include <ansatz/core/threads.h>
#include <ansatz/trainers/optim/packed_triangle.h>

#include <algorithm>
#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/trainers/optim/packed_triangle.cpp"
#include <hwy/foreach_target.h>  // Must precede highway.h.

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// What a row contributes, copied out so that stores to the triangle cannot alias it.
struct Row {
  double* entries;
  double left0;
  double left1;
  double vector;
};

HWY_INLINE Row row_at(const TrianglePass& pass, std::int64_t i) {
  return {pass.triangle + (triangle_size(i) - triangle_size(pass.first_row)), pass.left[i], pass.left[pass.size + i],
          pass.vector[i]};
}

// Columns [begin, i] of row i, one at a time.
HWY_INLINE void finish_row(const TrianglePass& pass, std::int64_t i, std::int64_t begin, double sum, double* product) {
  const Row row = row_at(pass, i);
  for (std::int64_t j = begin; j <= i; ++j) {
    const double entry =
        pass.scale * row.entries[j] + row.left0 * pass.right[j] + row.left1 * pass.right[pass.size + j];
    row.entries[j] = entry;
    sum += entry * pass.vector[j];
    if (j < i) product[j] += entry * row.vector;
  }
  product[i] += sum;
}

// Updates a vector of a row's entries, and adds them to the product both as a row and as a column.
template <class Tag, class Vector = hn::Vec<Tag>>
HWY_INLINE void update_lanes(Tag tag, const Row& row, std::int64_t j, Vector scale, Vector right0, Vector right1,
                             Vector vector, Vector& row_sum, Vector& column_sums) {
  Vector entries = hn::Mul(scale, hn::LoadU(tag, row.entries + j));
  entries = hn::MulAdd(hn::Set(tag, row.left0), right0, entries);
  entries = hn::MulAdd(hn::Set(tag, row.left1), right1, entries);
  hn::StoreU(entries, tag, row.entries + j);
  row_sum = hn::MulAdd(entries, vector, row_sum);
  column_sums = hn::MulAdd(entries, hn::Set(tag, row.vector), column_sums);
}

// Four rows share each load of the vectors, which leaves the triangle as the only traffic that counts.
void pass_rows(const TrianglePass& shared, std::int64_t begin, std::int64_t end, double* product) {
  const TrianglePass pass = shared;
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<std::int64_t>(hn::Lanes(tag));
  const auto scale = hn::Set(tag, pass.scale);
  std::int64_t i = begin;
  for (; i + 4 <= end; i += 4) {
    const Row row0 = row_at(pass, i);
    const Row row1 = row_at(pass, i + 1);
    const Row row2 = row_at(pass, i + 2);
    const Row row3 = row_at(pass, i + 3);
    auto sum0 = hn::Zero(tag);
    auto sum1 = sum0;
    auto sum2 = sum0;
    auto sum3 = sum0;
    std::int64_t j = 0;
    for (; j + lanes <= i; j += lanes) {
      const auto right0 = hn::LoadU(tag, pass.right + j);
      const auto right1 = hn::LoadU(tag, pass.right + pass.size + j);
      const auto vector = hn::LoadU(tag, pass.vector + j);
      auto column_sums = hn::LoadU(tag, product + j);
      update_lanes(tag, row0, j, scale, right0, right1, vector, sum0, column_sums);
      update_lanes(tag, row1, j, scale, right0, right1, vector, sum1, column_sums);
      update_lanes(tag, row2, j, scale, right0, right1, vector, sum2, column_sums);
      update_lanes(tag, row3, j, scale, right0, right1, vector, sum3, column_sums);
      hn::StoreU(column_sums, tag, product + j);
    }
    finish_row(pass, i, j, hn::GetLane(hn::SumOfLanes(tag, sum0)), product);
    finish_row(pass, i + 1, j, hn::GetLane(hn::SumOfLanes(tag, sum1)), product);
    finish_row(pass, i + 2, j, hn::GetLane(hn::SumOfLanes(tag, sum2)), product);
    finish_row(pass, i + 3, j, hn::GetLane(hn::SumOfLanes(tag, sum3)), product);
  }
  for (; i < end; ++i) finish_row(pass, i, 0, 0, product);
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(pass_rows);

std::int64_t row_at_share(std::int64_t first, std::int64_t end, std::int64_t share, std::int64_t shares) {
  if (share == shares) return end;
  const double skipped = std::pow(static_cast<double>(first) / static_cast<double>(std::max<std::int64_t>(end, 1)), 2);
  const double fraction = std::sqrt(skipped + (1 - skipped) * static_cast<double>(share) / static_cast<double>(shares));
  // Cut at whole groups of four rows.
  return std::max(first, static_cast<std::int64_t>(fraction * static_cast<double>(end)) / 4 * 4);
}

void run_triangle_pass(const TrianglePass& pass, double* product) {
  constexpr std::int64_t kEntriesWorthAThread = 1 << 15;
  const std::int64_t size = pass.size;
  const std::int64_t shares = std::clamp<std::int64_t>(triangle_size(size) / kEntriesWorthAThread, 1, thread_count());
  const auto first_row = [&](std::int64_t share) { return row_at_share(pass.first_row, pass.end_row, share, shares); };
  std::vector<double> partial(shares * size);
  parallel_shares(shares, static_cast<int>(shares), [&](int share, std::int64_t /*begin*/, std::int64_t /*end*/) {
    HWY_DYNAMIC_DISPATCH(pass_rows)(pass, first_row(share), first_row(share + 1), partial.data() + share * size);
  });
  std::copy_n(partial.begin(), size, product);
  for (std::int64_t share = 1; share < shares; ++share) {
    for (std::int64_t j = 0; j < size; ++j) product[j] += partial[share * size + j];
  }
}

}  // namespace ansatz::detail
#endif
